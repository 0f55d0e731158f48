"""Writing files so that a failure or an interrupt leaves the old file whole."""

from __future__ import annotations

import os
import shutil
import uuid
from pathlib import Path

from symrel.core.errors import SymrelError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file in one step. Text is written as UTF-8, with its line ends as they are."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():  # a device or a pipe cannot be replaced
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        scratch = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            scratch.write_bytes(data)
            if target.exists():
                shutil.copymode(target, scratch)
            os.replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise SymrelError(f"Cannot write {path}: {error.strerror}.") from error
