"""Write generated/, or with --check say whether it is up to date."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import symrel as sr
from derivations import PAPERS, unit_gompertz
from derivations.extras import Extras
from symrel.auditing.report import count_of_findings

GENERATED = Path(__file__).parents[1] / "generated"
LANGUAGES = {"python": "py", "r": "R", "matlab": "m", "c": "c"}
_INTRODUCTION = """# Five papers, audited

`python -m derivations` writes this folder from the audit files and scripts in [derivations/](../derivations); do not
edit it. Claims are quoted as transcribed, so an error may be the transcription's. Each report says what its verdicts
rest on.

A sixth script writes [the core of a typical paper](unit_gompertz/paper.md), from the unit-Gompertz law to a simulation
study.
"""


#: Nothing may depend on how fast the machine is.
_PATIENCE = {"integration_seconds": 0, "verification_seconds": 3600}


def from_the_file(paper: str) -> sr.Audit:
    with sr.limits(**_PATIENCE):
        return sr.audit(Path(__file__).with_name(f"{paper}.toml"))


def from_the_script(paper: str) -> Extras:
    extras = Extras()
    with sr.limits(**_PATIENCE):
        importlib.import_module(f"derivations.{paper}").check_the_rest(extras)
    return extras


def build(paper: str, audit: sr.Audit, extras: Extras) -> tuple[dict[str, bytes], str]:
    """One paper's files, by their paths under generated/, and its part of the index."""
    audit = replace(audit, findings=[*audit.findings, *extras.findings])
    with sr.limits(**_PATIENCE):
        function, report = importlib.import_module(f"derivations.{paper}").function(), audit.report()
        report.section("The formula that is compiled")
        report.derivation(function, level=2)
        for name, (caption, _) in extras.figures.items():
            report.figure(name, caption)
        texts = {"report.md": report.markdown(), "report.tex": report.tex()}
        texts |= {f"{paper}.{suffix}": function.code(name, paper) for name, suffix in LANGUAGES.items()}
    files = {name: text.encode() for name, text in texts.items()}
    with tempfile.TemporaryDirectory() as folder:
        for name, (_, plot) in extras.figures.items():
            sr.plot(path=Path(folder, name), **plot)
            files[name] = Path(folder, name).read_bytes()
    errors = sr.Report()
    errors.section(audit.title.removeprefix("An audit of "))
    errors.text(count_of_findings(audit.findings))
    errors.table(
        ["Error", "Verdict", "Detail"], [(f.label, f.headline, f.summary) for f in audit.findings if f.is_error]
    )
    links = " · ".join(f"[{name}]({paper}/{name})" for name in files)
    return {f"{paper}/{name}": content for name, content in files.items()}, f"\n{errors.markdown()}\n{links}\n"


def typical_paper() -> dict[str, bytes]:
    """The files of the paper on the unit-Gompertz law."""
    with sr.limits(**_PATIENCE), tempfile.TemporaryDirectory() as folder:
        report = unit_gompertz.paper(folder)
        files = {"paper.md": report.markdown().encode(), "paper.tex": report.tex().encode()}
        files |= {path.name: path.read_bytes() for path in Path(folder).iterdir()}
    return {f"unit_gompertz/{name}": content for name, content in files.items()}


def stale(files: dict[str, bytes], folder: Path) -> list[str]:
    """The files that are missing, left over, or different. Pictures depend on the fonts, so they need only exist."""
    found = {
        path.relative_to(folder).as_posix()
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    texts = (name for name in found & files.keys() if not name.endswith(".png"))
    return sorted(
        found ^ files.keys()
        | {name for name in texts if (folder / name).read_bytes().replace(b"\r\n", b"\n") != files[name]}
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m derivations", description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing, and fail if a file is stale")
    check = parser.parse_args().check
    files, sections = {}, {}
    # The long ones come first, so that no process is left with one at the end.
    papers = sorted(PAPERS, key=lambda paper: -Path(__file__).with_name(f"{paper}.toml").stat().st_size)
    with ProcessPoolExecutor(min(os.cpu_count() or 1, len(papers))) as pool:
        jobs = {paper: [pool.submit(part, paper) for part in (from_the_file, from_the_script)] for paper in papers}
        typical = pool.submit(typical_paper)
        for number, paper in enumerate(papers, 1):
            print(f"[{number}/{len(papers)}] {paper}", file=sys.stderr, flush=True)
            own, sections[paper] = build(paper, *(job.result() for job in jobs[paper]))
            files |= own
        files |= typical.result()
    files["README.md"] = "".join([_INTRODUCTION, *map(sections.__getitem__, PAPERS)]).encode()
    changed = stale(files, GENERATED)
    if check and changed:
        sys.exit(f"Stale in generated/: {', '.join(changed)}. Run `python -m derivations` and commit the result.")
    for name in () if check else {*changed, *(name for name in files if name.endswith(".png"))}:
        path = GENERATED / name
        if name in files:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".part").write_bytes(files[name])
            path.with_suffix(".part").replace(path)
        else:
            path.unlink()
    print("generated/ is up to date." if check else f"Wrote generated/: {len(files)} files.")


if __name__ == "__main__":
    main()
