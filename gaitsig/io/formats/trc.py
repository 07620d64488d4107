"""TRC marker files, from OpenSim, OpenCap and Cortex."""

from itertools import islice

from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.motion_capture import (
    add_markers,
    metres_per,
    without_subject,
)
from gaitsig.io.conventions.raw import Raw, Source, read_frames
from gaitsig.io.tables.limits import check_shape
from gaitsig.io.tables.numbers import to_number, to_rate
from gaitsig.io.tables.text import NUMBER, Sheet, compact


def matches(source: Source) -> bool:
    return source.find_line("datarate") is not None and source.find_line("frame") is not None


def read(source: Source) -> Raw:
    head = source.sheet.head
    keys, values = [row for row in head[source.find_line("datarate") :] if row][:2]
    about = dict(zip(map(compact, keys), values, strict=False))
    names_line = source.find_line("frame") or 0
    below = range(names_line + 1, len(head))
    start = next((at for at in below if head[at] and NUMBER.fullmatch(head[at][0])), len(head))
    labels = _labels(source.sheet, head[names_line][2:], start)
    markers = [without_subject(label) or f"point_{n}" for n, label in enumerate(labels, 1)]
    names = ["frame", "time", *(f"{marker}_{axis}" for marker in markers for axis in "xyz")]
    raw = Raw(rate_hz=to_rate(about.get("datarate", "")))
    numbers = read_frames(source, names, start, raw, clocks=2)
    if not markers or (numbers[:, 0] % 1 > 0).any():
        raise GaitsigError("its columns are not frame, time and markers. Export it again.")
    raw.add("frame", numbers[:, 0])
    raw.add("time", numbers[:, 1], "s")
    scale = metres_per(about.get("units", ""), source.options)
    add_markers(raw, labels, numbers[:, 2:] * scale, source.options)
    if not all(labels):
        raw.notes.append("markers without a name were numbered")
    raw.expect_rows(to_number(about.get("numframes", "")))
    return raw


def _labels(sheet: Sheet, cells: list[str], start: int) -> list[str]:
    """A label for each marker. Unnamed ones have empty cells, or only run on past the header."""
    spaced = not any(cells[1::3]) and not any(cells[2::3])  # each name stands over its X
    labels = cells[::3] if spaced else [cell for cell in cells if cell]
    delimiter, lines = sheet.delimiter.encode(), islice(sheet.lines(), start, None)
    # Commas may also be decimal marks, so there only the row of axes (X1, Y1, ...) counts.
    axes = [row for row in sheet.head[:start] if row][-1]
    widths = (line.rstrip(delimiter + b' \r\n"').count(delimiter) + 1 for line in lines)
    n_markers = ((len(axes) if delimiter == b"," else max(widths, default=0)) - 2) // 3
    check_shape(1, 3 * n_markers)
    return labels + [""] * (n_markers - len(labels))
