"""OptiTrack Motive's CSV export: a line of keys and values, then rows of types, names and axes."""

from itertools import dropwhile

from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.motion_capture import (
    add_markers,
    metres_per,
    without_subject,
)
from gaitsig.io.conventions.raw import Raw, Source, read_frames
from gaitsig.io.tables.numbers import to_number, to_rate
from gaitsig.io.tables.text import compact

# Measured markers come before those that Motive fits to its skeletons and rigid bodies.
_MARKERS = ("marker", "bonemarker", "rigidbodymarker")
_TYPES = {*_MARKERS, "bone", "rigidbody"}


def matches(source: Source) -> bool:
    at = source.find_line("formatversion")
    keys = map(compact, source.sheet.head[at]) if at is not None else ()
    return "exportframerate" in keys and source.find_line("frame") is not None


def read(source: Source) -> Raw:
    head, top = source.sheet.head, source.find_line("formatversion") or 0
    last = source.find_line("frame") or 0
    about = dict(zip(map(compact, head[top]), head[top][1:], strict=False))
    axes = [cell.casefold() for cell in head[last]]
    labels = _marker_labels(head[top + 1 : last], axes)
    names = [f"{without_subject(labels.get(i, ''))} {axis}".strip() for i, axis in enumerate(axes)]
    wanted = [0, 1, *(first + axis for first in labels for axis in range(3))]
    raw = Raw(rate_hz=to_rate(about.get("exportframerate", "")))
    numbers = read_frames(source, names, last + 1, raw, wanted=wanted)
    raw.add("time", numbers[:, 1], "s")
    raw.expect_rows(to_number(about.get("totalexportedframes", "")))
    positions = numbers[:, 2:] * metres_per(about.get("lengthunits", ""), source.options)
    add_markers(raw, list(labels.values()), positions, source.options)
    if axes.count("x") > len(labels):
        raw.notes.append("bones, rigid bodies and unlabelled markers were left out")
    return raw


def _marker_labels(header: list[list[str]], axes: list[str]) -> dict[int, str]:
    """The label of each marker, by the column of its X."""
    rows = [row + [""] * len(axes) for row in header if row]
    rows = list(dropwhile(lambda row: not _TYPES & {*map(compact, row)}, rows))
    if len(rows) < 3 or not "".join(axes[1:2]).startswith("time"):
        raise GaitsigError("it lacks its types, names or times. Export it with its whole header.")
    found: dict[int, str] = {}
    for kind in _MARKERS:
        measured = set(found.values())
        for at, (own, label, quantity) in enumerate(zip(rows[0], rows[1], rows[-1], strict=False)):
            is_path = axes[at : at + 3] == ["x", "y", "z"] and compact(quantity) == "position"
            named = label and not compact(label).startswith("unlabel")
            if is_path and named and compact(own) == kind and label not in measured:
                found[at] = label
    if not found:
        raise GaitsigError("it holds no labelled markers. Label them, and export it with Markers.")
    return dict(sorted(found.items()))
