"""Finding a file that a manifest names, whichever computer the manifest was written on."""

import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path, PurePosixPath


def locate(written: PurePosixPath, folder: Path) -> Path:
    """The file, also when its path was typed on Windows, which has drives and ignores case."""
    parts = written.parts
    # Unlike Path.exists, this is false for a name too long. Reading it will say so.
    if os.path.exists(folder / written) or not parts:  # noqa: PTH110
        return folder / written
    from_windows = re.fullmatch(r"[A-Za-z]:|//", parts[0])
    # Of a path from another computer, take the longest end that exists beside the manifest.
    for start in range(1, len(parts)) if from_windows else [0]:
        if found := _find_ignoring_case(folder, parts[start:]):
            if start and start == len(parts) - 1 and parts[-2:-1] != (folder.resolve().name,):
                continue  # a bare name such as walk.csv could be anybody's
            return found
    return folder / written


def _find_ignoring_case(folder: Path, parts: Sequence[str]) -> Path | None:
    def fold(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    for part in parts:
        if not os.path.exists(folder / part):  # noqa: PTH110
            alike = [entry.name for entry in folder.glob("*") if fold(entry.name) == fold(part)]
            if len(alike) != 1:
                return None
            part = alike[0]
        folder = folder / part
    return folder
