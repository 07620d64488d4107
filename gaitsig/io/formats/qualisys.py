"""Qualisys Track Manager's TSV export: lines of keys and values, then positions in mm."""

import re

import numpy as np

from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.motion_capture import add_marker, gait_event, metres_per
from gaitsig.io.conventions.raw import Raw, Source, read_frames
from gaitsig.io.tables.numbers import is_missing, to_number, to_rate
from gaitsig.io.tables.text import NUMBER, compact

_KEY = re.compile(r"[A-Z_]{5,}")


def matches(source: Source) -> bool:
    return None not in (source.find_line("noofframes"), source.find_line("markernames"))


def read(source: Source) -> Raw:
    """A row of column names, and columns of frames, times and marker types, are optional."""
    head = source.sheet.head
    below = range((source.find_line("markernames") or 0) + 1, len(head))
    start = next((at for at in below if _is_sample(head[at])), len(head))
    lines = [row for row in head[:start] if row]
    about = {compact(row[0]): row[1:] for row in lines}
    labels, kind = about["markernames"], "".join(about.get("dataincluded", [])) or "3D"
    if kind.upper() != "3D" or not labels:
        raise GaitsigError(f"it holds {kind} data and no markers' positions. Export its 3D data.")
    n_clocks, step = _columns(head[start - 1 :] if start < len(head) else [], len(labels))
    names = ["frame", "time"][:n_clocks] + [
        f"{n} {a}" for n in labels for a in ("X", "Y", "Z", "Type")[:step]
    ]
    wanted = [i for i in range(len(names)) if i < n_clocks or (i - n_clocks) % step < 3]
    raw = Raw(rate_hz=to_rate("".join(about.get("frequency", []))))
    numbers = read_frames(source, names, start, raw, clocks=0, wanted=wanted)
    numbers = numbers[: np.flatnonzero(np.isfinite(numbers).any(axis=1)).max(initial=0) + 1]
    paths = np.split(numbers[:, n_clocks:] * metres_per("mm", source.options), len(labels), axis=1)
    for label, path in zip(labels, paths, strict=True):
        add_marker(raw, label, path)
    raw.expect_rows(to_number("".join(about["noofframes"])))
    events = [row for row in lines if compact(row[0]) == "event" and len(row) > 3]
    if n_clocks:
        raw.add("time", numbers[:, 1], "s")
        start_s = next(iter(numbers[np.isfinite(numbers[:, 1]), 1]), 0)
        found = ((to_number(row[3]) - start_s, gait_event(row[1])) for row in events)
        raw.events = [(float(time_s), *event) for time_s, event in found if event]
    elif events:
        raw.notes.append("without its column of times, events cannot be placed")
    return raw


def _is_sample(row: list[str]) -> bool:
    """The header's lines may hold numbers too, but begin with their key."""
    n_numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in row)
    return (n_numbers > 1 or "NULL" in row) and not _KEY.fullmatch(row[0])


def _columns(rows: list[list[str]], n_markers: int) -> tuple[int, int]:
    """How many columns come before the markers, and how many each has."""
    width = max(map(len, rows[1:]), default=0)
    if rows and any(cell.endswith(" X") for cell in rows[0]):
        width = len(rows[0])
    for n_clocks, step in ((0, 3), (2, 3), (0, 4), (2, 4)):
        typed = any(cell.isalpha() and not is_missing(cell) for row in rows[1:] for cell in row)
        if width == n_clocks + step * n_markers and typed == (step == 4):
            return n_clocks, step
    raise GaitsigError(f"its {width} columns do not fit its {n_markers} markers. Export it again.")
