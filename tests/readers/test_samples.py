import contextlib
import random

import openpyxl
import pytest

import symrel as sr

CLEAN = "strength,stress\n2.5,1.25\n3.125,0.5\n1200,\n"
EXPECTED = {"strength": [2.5, 3.125, 1200], "stress": [1.25, 0.5]}
SAVED = [
    *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    CLEAN.replace("\n", "\r").encode(),
    ("Prüfung, März\r\n\r\n" + CLEAN.upper().replace("\n", "\r\n\r\n")).encode("cp1252"),
    b"Strength (MPa);STRESS [MPa];note\n2,5;1,25;a, b\n;;\n3,125;0,5;\n1.200;;\n",
    b"sep=;\nstrength;stress\n2.5;1.25\n3.125;0.5\n1200\n",
    b'"id"\t"stress"\t"strength"\n1\t1.25\t2.5\n2\t0.5\t3.125\n3\t\t"1,200.0"\n',
    b"# simulated\nstress  strength\n  1.25       2.5\n   0.5     3.125\n            1200\n",
    'strength , stress\n"2,5", +1,25E0\n'.replace("+1,25E0", '"+1,25E0"').encode()
    + '"3,125","0,5"\n1\u00a0200\n'.encode(),
]


@pytest.mark.parametrize("data", SAVED)
def test_files_as_people_save_them(data, tmp_path):
    (tmp_path / "s.csv").write_bytes(data)
    assert sr.read_samples(tmp_path / "s.csv") == EXPECTED


def test_single_columns_and_other_headings(tmp_path):
    path = tmp_path / "s.txt"
    for data in (b"2,5\n3\n", b"load\n2,5\n3\n", b"2.5\n\n3\n"):
        path.write_bytes(data)
        assert sr.read_samples(path, [1]) == {1: [2.5, 3]}
    path.write_bytes("прочность;нагрузка\n1;2\n".encode("cp1251"))
    assert sr.read_samples(path, ["Нагрузка"]) == {"Нагрузка": [2]}


def test_a_gap_in_a_column_is_reported(tmp_path):
    (tmp_path / "s.csv").write_text("strength,stress\n1,2\n,3\n\n4,\n")
    assert [sample.gaps for sample in sr.read_samples(tmp_path / "s.csv").values()] == [[3], []]


def workbook(path, rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    rows = [["Fibres"], [], [None, "Strength", "Stress"], [None, 2.5, "1.25"], [None, 3.125, 0.5], [], [None, 1200]]
    assert sr.read_samples(workbook(tmp_path / "s.xlsx", rows)) == EXPECTED
    with pytest.raises(sr.SymrelError, match="sheet 'Data', row 8, column strength: '=B4'"):
        sr.read_samples(workbook(tmp_path / "s.xlsx", [*rows, [None, "=B4"]]))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"strength,stress\n1,2\nn/a,3\n4,5\n", "line 3, column strength: 'n/a' is not a number"),
        (b"strength,stress\n1,2\n#N/A,3\n4,5\n", "line 3"),
        (b"strength,stress\n1,inf\n", "line 2"),
        (b"strength,stress\n1,5,2,5\n", "line 2 has 4 cells"),
        (b"strength\tstress\n1,250\t900\n", "decimal or thousands"),
        (b"strength;stress\n1,5;2.5\n", "mixed"),
        (b"strength stress\n1 2\n3\n", "line 3 is short"),
        (b"id,strength,stress\n1,2,3\nMean,2,3\n", "labelled 'Mean'"),
        (b"strength,stress,Stress\n1,2,3\n", "more than one column"),
        (b"strenght,stress\n1,2\n", "no column 'strength'. Did you mean 'strenght'"),
        (b"strength,stress\n1,\n", "holds no values"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
        (b"PK\x03\x04", "cannot be read as an xlsx"),
    ],
)
def test_nothing_is_guessed_or_dropped(data, cause, tmp_path):
    (tmp_path / "s.csv").write_bytes(data)
    with pytest.raises(sr.SymrelError, match=cause):
        sr.read_samples(tmp_path / "s.csv")


def test_fuzz_gives_a_result_or_a_symrel_error(tmp_path, fuzz_rounds):
    rng, results = random.Random(0), []
    seeds = [*SAVED, workbook(tmp_path / "s.xlsx", [["strength", "stress"], [1, 2]]).read_bytes()]
    for _ in range(fuzz_rounds):
        data = bytearray(rng.choice(seeds))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.randint(0, 2)] = rng.choice(
                [b"", b'"', b"\n", b",", b";", b" ", b"e999", rng.randbytes(1)]
            )
        (tmp_path / "s.csv").write_bytes(data)
        with contextlib.suppress(sr.SymrelError):
            results.append(sr.read_samples(tmp_path / "s.csv", rng.choice([["strength", "stress"], [1], [2, 1]])))
    assert 0 < len(results) < fuzz_rounds
