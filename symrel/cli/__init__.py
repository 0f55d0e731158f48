"""The command line. The exit status is 0 for done, proved or agrees; 1 refuted; 2 bad input; 3 undecided."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence

INTERRUPTED, INTERNAL_ERROR = 130, 70


def main(argv: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    try:
        _run(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:  # the reader has had enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(argv: Sequence[str]) -> None:
    from symrel.cli.app import app
    from symrel.core.deadline import deep
    from symrel.core.errors import SymrelError

    sys.set_int_max_str_digits(0)  # exact results can be long
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # A formula may start with a minus sign, which must not be taken for an option.
    args = [f" {arg}" if re.match(r"-(?!-)(?![oh]\Z).", arg) else arg for arg in argv]
    try:
        with deep("The model"):
            app(args, prog_name="symrel")
    except SymrelError as error:
        print(f"symrel: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        raise
    except Exception:  # Python's own status would be 1, which means "refuted"
        import traceback

        traceback.print_exc()
        sys.exit(INTERNAL_ERROR)
