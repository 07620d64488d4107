"""One way in for every format: bytes, then the format's reader, our conventions and even time."""

import hashlib
import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gaitsig.core.errors import GaitsigError
from gaitsig.core.events import contact_events, event_table
from gaitsig.core.trial import Trial
from gaitsig.io.conventions.marker_angles import measure_body, with_angles
from gaitsig.io.conventions.marker_columns import find_markers, offer_coordinates
from gaitsig.io.conventions.options import ReadOptions
from gaitsig.io.conventions.raw import Raw, Source
from gaitsig.io.conventions.standardise import find_column, standardise
from gaitsig.io.conventions.time_column import on_even_grid, take_clock
from gaitsig.io.cycles.assembly import cycle_trial
from gaitsig.io.cycles.finding import find_cycles
from gaitsig.io.formats import read_raw
from gaitsig.io.tables.limits import read_file
from gaitsig.io.tables.numbers import as_table
from gaitsig.kinematics.landmarks import paths_of
from gaitsig.kinematics.vectors import Paths

logger = logging.getLogger(__name__)


def read_trial(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    mass_kg: float | None = None,
    columns: dict[str, Any] | str | Path | None = None,
    ignore_columns: Sequence[str] = (),
    angle_unit: str = "auto",
    time_unit: str = "auto",
    length_unit: str = "auto",
    knee_sign: str = "auto",
    decimal: str = "auto",
    encoding: str = "auto",
    sheet: str | None = None,
    person: str | None = None,
    cycles: dict[str, Any] | None = None,
    c3d_scale: str = "header",
    angles: str = "auto",
    markers: dict[str, Any] | str | Path | None = None,
    static: str | Path | None = None,
) -> Trial:
    """Read one recording, in gaitsig's channel names, signs and units.

    The format is found from the content. Samples are evenly spaced, and gaps are NaN.

    Args:
        path: A C3D, OpenSim, TRC, Vicon, Visual3D, Noraxon, Xsens, D-Flow or Sports2D file, or a
            plain table.
        rate_hz: Samples per second, for a file that does not say.
        mass_kg: Body mass, to scale forces, moments and powers. It overrides the file's.
        columns: For each channel, the file's column or a dict of `column`, `unit`, `scale` and
            `offset`; or a YAML file of the same.
        ignore_columns: Columns to leave unread.
        angle_unit: "deg" or "rad", for angles that do not state theirs.
        time_unit: "s", "ms" or "us".
        length_unit: "m", "cm" or "mm", for markers.
        knee_sign: Whether flexion is "positive" or "negative" in the file's knee angles.
        decimal: "point" or "comma".
        encoding: Of text without a byte-order mark, such as "cp1250".
        sheet: The name of the sheet to read from a workbook.
        person: Whom to read from a capture of several people: `A` for labels such as `A:LHEE`.
        cycles: For time-normalised cycles, the keys of `data.cycles`, such as `stride_s`.
        c3d_scale: "header" or "parameter", for a C3D file that gives its points two scales.
        angles: "file" or "markers". By default the file's own, and else from its markers.
        markers: For each landmark, such as `knee_l`, a marker or a list of markers whose mean it
            is; or a YAML file of the same.
        static: A standing trial of the same markers, for angles from markers.
    """
    options = ReadOptions.checked(
        columns=columns,
        ignore_columns=ignore_columns,
        angle_unit=angle_unit,
        time_unit=time_unit,
        length_unit=length_unit,
        knee_sign=knee_sign,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        person=person,
        cycles=cycles or {},
        c3d_scale=c3d_scale,
        angles=angles,
        markers=markers,
    )
    file, standing = Path(path).expanduser(), Path(static).expanduser() if static else None
    trial = read_path(file, options, rate_hz=rate_hz, mass_kg=mass_kg, static=standing)
    for note in trial.notes:
        logger.info("%s: %s", path, note)
    for warning in trial.warnings:
        logger.warning("%s: %s", path, warning)
    return trial


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the file's name before any error raised about it."""
    try:
        yield
    except GaitsigError as error:
        raise GaitsigError(f"{source}: {error}") from error


def read_path(
    path: Path,
    options: ReadOptions,
    *,
    rate_hz: float | None = None,
    mass_kg: float | None = None,
    static: Path | None = None,
) -> Trial:
    with naming(path):
        standing = _static_markers(static, options) if static else None
        source = Source(read_file(path), options)
        trial = parse(source, rate_hz=rate_hz, mass_kg=mass_kg, static=standing)
    return replace(trial, source=str(path))


def _static_markers(path: Path, options: ReadOptions) -> Paths:
    """Its time does not matter, so it may be a single frame."""
    with naming(f"its static trial {path}"), np.errstate(all="ignore"):
        _, raw = read_raw(Source(read_file(path), options))
        find_markers(raw, options)
    return raw.markers


def parse(
    source: Source,
    *,
    rate_hz: float | None = None,
    mass_kg: float | None = None,
    static: Paths | None = None,
) -> Trial:
    for name, value in {"rate_hz": rate_hz, "mass_kg": mass_kg}.items():
        if value is not None and not 0 < value < np.inf:
            raise GaitsigError(f"{name} is {value}. Give a number above zero.")
    # Hashing a large file takes as long as parsing it. Values that overflow become gaps.
    with ThreadPoolExecutor(1) as pool, np.errstate(all="ignore"):
        hashing = pool.submit(hashlib.sha256, source.content)
        with _offering_other_sheets(source):
            name, raw = read_raw(source)
            raw.mass_kg = mass_kg or raw.mass_kg
            trial = assemble(raw, source.options, rate_hz, static)
    digest = hashing.result()
    digest.update(raw.part.encode())  # two people in one file are not copies of one trial
    return replace(trial, format=name, checksum=digest.hexdigest())


@contextmanager
def _offering_other_sheets(source: Source) -> Iterator[None]:
    """A fault in a workbook may only mean that the wrong sheet was read."""
    try:
        yield
    except GaitsigError as error:
        book = vars(source).get("workbook")  # if it was opened
        if book is None or len(book.names) < 2 or source.options.sheet:
            raise
        raise GaitsigError(f"{error} Or was the wrong sheet read? {book.advice}") from error


def assemble(
    raw: Raw, options: ReadOptions, rate_hz: float | None = None, static: Paths | None = None
) -> Trial:
    """Signals and markers are float32, which holds more digits than any sensor measures."""
    for ignored in options.ignore_columns:
        raw.columns.pop(find_column(raw, ignored) or "", None)
    if layout := find_cycles(raw, options.cycles, rate_given=rate_hz is not None):
        return cycle_trial(raw, layout, options)
    clock = take_clock(raw, options)
    _blank_infinities(raw)
    find_markers(raw, options)
    offer_coordinates(raw, options)
    signals = standardise(raw, options)
    markers = {
        f"{name}_{axis}": positions[:, index]
        for name, positions in raw.markers.items()
        for index, axis in enumerate("xyz")
    }
    if not signals and not markers:
        raise GaitsigError("it holds no signals and no markers. Export it with its channels.")
    values = np.array([*signals.values(), *markers.values()], dtype=np.float32).T
    values, rate_hz = on_even_grid(values, clock, raw, rate_hz)
    table = as_table(values[:, : len(signals)], list(signals))
    paths = paths_of(markers, values[:, len(signals) :])
    body, speed = measure_body(paths, rate_hz, raw, options)
    table, angle_source = with_angles(table, paths, body, rate_hz, raw, options, static)
    return Trial(
        signals=table,
        rate_hz=rate_hz,
        events=_events(raw, table, len(values), rate_hz),
        markers=as_table(values[:, len(signals) :], list(markers)) if markers else pd.DataFrame(),
        labels={"speed": speed} if speed else {},
        angle_source=angle_source,
        notes=tuple(dict.fromkeys(raw.notes)),
        warnings=tuple(dict.fromkeys(raw.warnings)),
    )


def _blank_infinities(raw: Raw) -> None:
    for arrays in (raw.columns, raw.markers):
        for name, values in arrays.items():
            if (endless := np.abs(values) > 1e30).any():
                arrays[name] = np.where(endless, np.nan, values)
                raw.warnings.append(f"{name} holds infinite values, which were read as gaps")


def _events(raw: Raw, signals: pd.DataFrame, n_samples: int, rate_hz: float) -> pd.DataFrame:
    if raw.events:
        last = (n_samples - 1) / rate_hz
        inside = [row for row in dict.fromkeys(raw.events) if -1e-4 <= row[0] <= last + 1e-4]
        if len(inside) < len(set(raw.events)):
            raw.notes.append("events outside the stored frames were left out")
        return event_table([(max(time, 0), side, kind) for time, side, kind in inside], "file")
    return contact_events(signals, rate_hz)
