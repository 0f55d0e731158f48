import json
from pathlib import Path

import pytest

ESTIMATE = 'estimate "series([1])" --strength "Exponential(a)" --stress "Exponential(b)" --format json'
FILES = {
    "r.csv": '"","x"\n"1",3\n"2",8\n"3",4\n',
    "y.txt": "1\n3\n",
    "both.txt": "id strength stress\n1 300 100\n2 800 300\n3 400 NA\n",
    "life.csv": "time,event,qty\n10,1,1\n20,1,3\n50,0,996\n",
}


@pytest.fixture
def run(invoke):
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(options, status=0):
        out, err = invoke(f"{ESTIMATE} {options}", status)
        return json.loads(out or "null"), err

    return run


@pytest.mark.parametrize(
    ("options", "strength", "stress"),
    [
        ("--strength-data r.csv --stress-data y.txt", "'x' of r.csv", "number 1 of y.txt"),
        ("--data both.txt", "'strength' of both.txt", "'stress' of both.txt"),
        (
            "--strength-data both.txt --strength-column 2 --data both.txt",
            "'strength' of both.txt",
            "'stress' of both.txt",
        ),
    ],
)
def test_the_command_says_what_it_read(run, options, strength, stress):
    result, said = run(options)
    assert result["value"] == pytest.approx(5 / 7)
    assert f"strength: 3 values from the column {strength}." in said
    assert f"stress: 2 values from the column {stress}." in said
    assert said.count("(row numbers) is left out") == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--strength-data both.txt", "'id' (row numbers), 'strength' (numbers), 'stress' (numbers)"),
        ("--strength-data life.csv --method umvue", "needs complete samples"),
        ("--strength-data life.csv --records upper", "Records have no events"),
        ("--strength-data life.csv --event-column load=event", "names the sample 'load'"),
        ("--strength-data life.csv --lifetime-data life.csv", "has no lifetime"),
        ("--strength-data r.csv --method bayes", "no prior for a, b"),
        ("--strength-data r.csv --strength-column 1", "holds row numbers"),
        ("--strength-data r.csv --start c=1", "no parameter"),
        ("--strength-data r.csv --start a", "--start has"),
        ("", "use --data FILE, with the columns strength"),
    ],
)
def test_refusals(run, options, cause):
    assert cause in run(f"{options} --stress-data y.txt", 2)[1]


def test_a_start_reaches_the_fit_and_its_notes_are_shown(run, monkeypatch):
    import dataclasses

    from symrel.estimation import estimate as module

    fitted = module.estimate

    def noting(*args, start, **named):
        return dataclasses.replace(fitted(*args, start=start, **named), notes=(f"It began at {start}.",))

    monkeypatch.setattr(module, "estimate", noting)
    result, said = run("--data both.txt --start a=2,b=1/2")
    assert result["notes"] == ["It began at {'a': 2, 'b': 1/2}."]
    assert f"symrel: note: {result['notes'][0]}" in said
