"""The CSV export of Vicon Workstation and early Nexus: `TRAJECTORIES`, `100,Hz`, `Field #`."""

import numpy as np

from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.motion_capture import add_points, name_total_powers
from gaitsig.io.conventions.people import other_people, subject_of
from gaitsig.io.conventions.raw import Raw, Source, read_frames
from gaitsig.io.conventions.vocabularies import PLUG_IN_GAIT
from gaitsig.io.formats.vicon_sections import Section, find_sections, read_events
from gaitsig.io.tables.numbers import to_number
from gaitsig.io.tables.text import compact

_UNITS = {"length": "mm", "angle": "deg", "moment": "Nmm"}  # Vicon's own; the file states none


def matches(source: Source) -> bool:
    axes = (list(map(compact, row[:4])) == ["field", *"xyz"] for row in source.sheet.head)
    return source.find_line("trajectories") is not None and any(axes)


def read(source: Source) -> Raw:
    raw = Raw(vocabulary=PLUG_IN_GAIT)
    sections = find_sections(source)
    trajectories = [section for section in sections if section.title == "trajectories"]
    if len(trajectories) != 1:
        raise GaitsigError("it needs exactly one section TRAJECTORIES. Export the trial again.")
    rate_hz, labels, numbers = _table(source, trajectories[0], raw)
    raw.rate_hz = rate_hz
    raw.add("frame", numbers[:, 0])
    others = other_people(labels, source.options, raw)
    points = [
        (label, numbers[:, 1 + 3 * index : 4 + 3 * index])
        for index, label in enumerate(labels)
        if subject_of(label) not in others
    ]
    add_points(raw, points, _UNITS, source.options)
    name_total_powers(raw)
    raw.events = read_events(source, sections, (numbers[0, 0] - 1) / rate_hz, others)
    if {"analog", "forceplates"} & {section.title for section in sections}:
        raw.notes.append("analog channels and force plates are not read from this layout")
    return raw


def _table(source: Source, section: Section, raw: Raw) -> tuple[float, list[str], np.ndarray]:
    """Under the title: the rate, a name over each point's X, the axes, and then the frames."""
    rows = [(at, source.sheet.cells(line)) for at, line in enumerate(section.lines[:10])]
    header = [(at, row) for at, row in rows if row][1:4]
    rate, names, axes = [row for _, row in header] if len(header) == 3 else ([""], [], [])
    n_points = len(axes) // 3
    if not to_number(rate[0]) > 0 or list(map(compact, axes)) != ["field", *"xyz" * n_points]:
        raise GaitsigError(
            f"the section at line {section.start + 1} lacks its rate, its names or X, Y and Z for "
            "each point. Export it again with positions only, or as C3D."
        )
    labels = (names + [""] * len(axes))[1 : len(axes) : 3]
    columns = ["Field #", *(f"point {n + 1} {axis}" for n in range(n_points) for axis in "XYZ")]
    start = section.start + header[2][0] + 1
    numbers = read_frames(source, columns, start, raw, stop=section.stop)
    if not len(numbers):
        raise GaitsigError(f"there are no frames under line {start}. Export it again.")
    return to_number(rate[0]), labels, numbers
