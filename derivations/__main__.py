"""Write generated/, or with --check say whether it is up to date."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import symrel as sr
from derivations import PAPERS

GENERATED = Path(__file__).parents[1] / "generated"
LANGUAGES = {"python": "py", "r": "R", "matlab": "m", "c": "c"}
_INTRODUCTION = """# Five papers, audited

`python -m derivations` writes this folder from the scripts in [derivations/](../derivations); do not edit it.
Claims are quoted as transcribed, so an error may be the transcription's.

"proved" rests on an exact argument in every case of the range, and "refuted" on an exact counterexample. "agrees"
rests on numbers alone, or for a general formula on the exact cases in its range.
A printed table "matches" if each value is within one unit of its last digit.
"""


def _cell(text: str) -> str:
    return "".join(f"\\{letter}" if letter in "|*_<\\" else letter for letter in text)


def build(paper: str) -> tuple[dict[str, bytes], str]:
    """One paper's files, by their paths under generated/, and its part of the index."""
    script = importlib.import_module(f"derivations.{paper}")
    # Nothing may depend on how fast the machine is.
    with sr.limits(integration_seconds=0, verification_seconds=3600):
        audit = script.audit()
        files = {"report.tex": audit.report.tex().encode()}
        files |= {
            f"{paper}.{suffix}": script.function().code(name, paper).encode() for name, suffix in LANGUAGES.items()
        }
    with tempfile.TemporaryDirectory() as folder:
        for name, plot in audit.figures.items():
            sr.plot(path=Path(folder, name), **plot)
            files[name] = Path(folder, name).read_bytes()
    lines = [
        f"\n## {audit.authors}\n",
        audit.citation + "\n",
        " · ".join(f"[{name}]({paper}/{name})" for name in files) + "\n",
    ]
    lines += ["| Claim | Verdict | Range checked | Detail |", "| --- | --- | --- | --- |"]
    for own in audit.findings:
        verdict = f"**{own.verdict}**" if own.verdict in ("refuted", "differs") else own.verdict
        lines.append(f"| {_cell(own.claim)} | {verdict} | {_cell(own.checked)} | {_cell(own.detail)} |")
    return {f"{paper}/{name}": content for name, content in files.items()}, "\n".join(lines) + "\n"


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
    files, index = {}, _INTRODUCTION
    with ProcessPoolExecutor(min(os.cpu_count() or 1, len(PAPERS))) as pool:
        jobs = {paper: pool.submit(build, paper) for paper in sorted(PAPERS)}
        for number, paper in enumerate(PAPERS, 1):
            print(f"[{number}/{len(PAPERS)}] {paper}", file=sys.stderr, flush=True)
            own, section = jobs[paper].result()
            files, index = files | own, index + section
    files["README.md"] = index.encode()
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
