"""Vicon Nexus's CSV export: sections with their own rates, found by name."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.motion_capture import (
    add_marker,
    at_frames,
    metres_per,
    name_total_powers,
    without_subject,
)
from gaitsig.io.conventions.people import other_people, subject_of
from gaitsig.io.conventions.plates import Plate, add_forces
from gaitsig.io.conventions.raw import Raw, Source, read_frames
from gaitsig.io.conventions.vocabularies import PLUG_IN_GAIT
from gaitsig.io.formats.vicon_sections import Section, find_sections, read_events
from gaitsig.io.tables.numbers import to_number
from gaitsig.io.tables.text import compact

_TITLES = {"devices", "modeloutputs", "trajectories", "joints", "segments", "events"}


class _Item(NamedTuple):
    """A marker, a model output or a device's quantity, with its components by axis."""

    label: str
    unit: str
    axes: dict[str, np.ndarray]

    @property
    def name(self) -> str:
        return without_subject(self.label)

    def vector(self) -> np.ndarray:
        return np.column_stack(list(self.axes.values()))


class _Table(NamedTuple):
    rate_hz: float
    frames: np.ndarray
    items: list[_Item]


def matches(source: Source) -> bool:
    head = source.sheet.head
    titled = any(len(row) == 1 and compact(row[0]) in _TITLES for row in head)
    return titled and any(list(map(compact, row[:2])) == ["frame", "subframe"] for row in head)


def read(source: Source) -> Raw:
    raw = Raw(vocabulary=PLUG_IN_GAIT)
    sections = find_sections(source)
    tables = [
        (section.title, _table(source, section, raw))
        for section in sections
        if section.title in ("modeloutputs", "trajectories", "devices")
    ]
    sampled = {s.title for s in sections if b"sub frame" in b"".join(s.lines[:5]).lower()}
    if unread := sorted(sampled - dict(tables).keys()):
        raw.notes.append(f"sections that are not read: {', '.join(unread)}")
    framed = [table for title, table in tables if title != "devices"]
    if not framed:
        raise GaitsigError("it has no Model Outputs or Trajectories. Export it with them ticked.")
    rate_hz = raw.rate_hz = framed[0].rate_hz
    frames = np.unique(np.concatenate([table.frames for table in framed]))
    raw.add("frame", frames)
    others = other_people([i.label for table in framed for i in table.items], source.options, raw)
    devices: list[_Item] = []
    for title, table in tables:
        own = [item for item in table.items if subject_of(item.label) not in others]
        items = [_aligned(item, table, frames, rate_hz) for item in own]
        if title == "devices":
            devices += items
        elif title == "modeloutputs":
            _add_columns(raw, items)
        else:
            for item in items:  # speeds, distances and counts may follow the positions
                if list(item.axes)[:3] == ["x", "y", "z"]:
                    scale = metres_per(item.unit, source.options)
                    add_marker(raw, item.name, item.vector()[:, :3] * scale)
    name_total_powers(raw)
    _add_devices(raw, devices, source, rate_hz)
    raw.events = read_events(source, sections, (frames[0] - 1) / rate_hz, others)
    return raw


def _table(source: Source, section: Section, raw: Raw) -> _Table:
    """Under the title: the rate, then rows of names, axes and units."""
    rows = [(at, source.sheet.cells(line)) for at, line in enumerate(section.lines[:12])]
    header = [(at, row) for at, row in rows if row][1:5]
    if len(header) < 4 or compact(header[2][1][0]) != "frame" or not to_number(header[0][1][0]) > 0:
        raise GaitsigError(
            f"the section at line {section.start + 1} lacks its rate, names, axes or units. "
            "Export it again."
        )
    rate, labels, axes, units = (row for _, row in header)
    labels, units = (row + [""] * len(axes) for row in (labels, units))
    # A name stands over the first of its columns only.
    owners = np.maximum.accumulate([i if labels[i] else 0 for i in range(len(axes))])
    names = [f"{without_subject(labels[o])} {a}".strip() for o, a in zip(owners, axes, strict=True)]
    start = section.start + header[3][0] + 1
    numbers = read_frames(source, names, start, raw, stop=section.stop)
    if not len(numbers) or (np.diff(numbers[:, 0]) < 0).any():
        raise GaitsigError(
            f"frames under line {start} are absent or out of order. Export it again."
        )
    items = []
    for owner, columns in groupby(range(2, len(axes)), key=lambda column: owners[column]):
        components = {axes[i].lower(): numbers[:, i] for i in columns}
        items.append(_Item(labels[owner], units[owner], components))
    return _Table(to_number(rate[0]), numbers[:, 0], items)


def _aligned(item: _Item, table: _Table, frames: np.ndarray, rate_hz: float) -> _Item:
    """An item's values at `frames`, and NaN at those that its section lacks."""
    own, values = table.frames, item.vector()
    if table.rate_hz != rate_hz:
        own = np.unique(own)
        ratio = table.rate_hz / rate_hz
        if not 0.5 < ratio * len(own) / len(values) <= 2:
            raise GaitsigError(
                f"a section's rate of {table.rate_hz:g} Hz does not fit its rows, with frames at "
                f"{rate_hz:g} Hz. Export it again."
            )
        values = at_frames(values, ratio, len(own))
    at = np.minimum(np.searchsorted(own, frames), len(own) - 1)
    values = np.where((own[at] == frames)[:, None], values[at], np.nan)
    return item._replace(axes=dict(zip(item.axes, values.T, strict=True)))


def _add_columns(raw: Raw, items: list[_Item]) -> None:
    for item in items:
        # Plug-in Gait divides by the body's mass; older exports leave that out of the unit.
        unit = f"{item.unit}/kg" if compact(item.unit) in ("nmm", "w") else item.unit
        for axis, values in item.axes.items():
            raw.add(f"{item.name}_{axis}".strip("_"), values, unit)


def _add_devices(raw: Raw, items: list[_Item], source: Source, rate_hz: float) -> None:
    single = [item for item in items if not item.name.casefold().startswith("combined")]
    forces = [item for item in single if list(item.axes) == ["fx", "fy", "fz"]]
    centres = [item for item in single if list(item.axes) == ["cx", "cy", "cz"]]
    if forces and len(forces) == len(centres):
        plates = [
            Plate(force.vector(), centre.vector() * metres_per(centre.unit, source.options))
            for force, centre in zip(forces, centres, strict=True)
        ]
        add_forces(raw, plates, rate_hz, source.options)
        items = [item for item in items if next(iter(item.axes)) not in ("fx", "mx", "cx")]
    _add_columns(raw, items)
    if single:
        raw.notes.append("analog channels were averaged down to the frame rate")
