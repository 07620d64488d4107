"""Whether a table's rows are time-normalised cycles, and where each lies."""

import re
from typing import NamedTuple

import numpy as np

from gaitsig.core.channels import SAGITTAL
from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.cycle_options import CycleOptions
from gaitsig.io.conventions.names import CLOCK, recognise
from gaitsig.io.conventions.raw import Raw
from gaitsig.io.cycles.curves import as_fractions, even_fractions
from gaitsig.io.cycles.roles import columns_for

CLOSED = 0.2  # of a curve's range: how far a real stride may end from where it began
_ONE_SWING = 0.2  # of the variance, in the first harmonic; several strides leave none there
_REPEAT = re.compile(r"(.+?)[ _.-]*\(?(?:cycle|stride|trial)?[ _]*(\d+)\)?", re.IGNORECASE)


class Layout(NamedTuple):
    cycles: list[slice]
    fractions: list[np.ndarray]  # where each row lies in its cycle
    stride_s: np.ndarray | None = None  # if a column of real time says


def find_cycles(raw: Raw, options: CycleOptions, *, rate_given: bool) -> Layout | None:
    """None for a recording. Otherwise the columns that only count rows are removed from `raw`."""
    forced = options.normalised is True or options.points is not None
    if (
        options.normalised is False
        or not raw.columns
        or (not forced and (raw.markers or raw.rate_hz))
    ):
        return None
    clocks = {name: meaning for name in raw.columns if (meaning := recognise(name, CLOCK))}
    times = [raw.columns[name] for name, meaning in clocks.items() if meaning.channel == "time"]
    percent = columns_for("percent", raw.columns, options)
    numbers = columns_for("cycle", raw.columns, options)
    counters = {*clocks, *percent, *numbers}
    signals = [name for name in raw.columns if name not in counters]
    if not signals:
        return None
    stated = (_by_ticks(raw.columns[name]) for name in (*percent, *numbers))
    layout = next(filter(None, stated), None)
    # A recording may have a column of per cent too, but its strides differ in length.
    if layout and (times or rate_given) and not forced and not _is_even(layout, options):
        return None
    if layout is None:
        curves = np.column_stack([raw.columns[name] for name in _telling(raw, signals)])
        timed = bool(times) and not _restarts(times[0])
        layout = _by_shape(curves, options, forced=forced, clock=times[0] if timed else None)
        if layout and len(layout.cycles) > 1 and rate_given and not (forced or numbers):
            layout = layout if len(layout.fractions[0]) != 100 else None  # as at 100 Hz and 1 s
        if layout is None and len(curves) == 101 and not times:
            raw.warnings.append(
                "it has 101 rows, as a time-normalised curve does, but is no whole gait cycle. "
                "If it is meant as one, set data.cycles.normalised=true"
            )
    if layout is None:
        return None
    for name in counters:
        del raw.columns[name]
    return layout._replace(stride_s=_durations(times[0], layout) if times else None)


def gap_share(curves: np.ndarray) -> float:
    """How far the typical curve (points, any) ends from its start, as a share of its range."""
    gaps = np.abs(curves[-1] - curves[0]) / (np.fmax.reduce(curves) - np.fmin.reduce(curves))
    return float(np.median(gaps[np.isfinite(gaps)])) if np.isfinite(gaps).any() else np.nan


def repeated_columns(raw: Raw) -> dict[str, tuple[str, int]]:
    """The channel and the cycle's number in each column such as `knee_flexion_l_2`."""
    unknown = (name for name in raw.columns if not recognise(name, raw.vocabulary))
    found = (match for name in unknown if (match := _REPEAT.fullmatch(name[:200])))
    return {m[0]: (m[1], int(m[2])) for m in found if recognise(m[1], raw.vocabulary)}


def _telling(raw: Raw, names: list[str]) -> list[str]:
    """The sagittal angles if there are any, as they surely swing once per stride."""
    repeats = repeated_columns(raw) if len(raw.columns[names[0]]) < 1002 else {}
    stems = {name: stem for name, (stem, _) in repeats.items()}
    meanings = {name: recognise(stems.get(name, name), raw.vocabulary) for name in names}
    return [name for name, m in meanings.items() if m and m.channel in SAGITTAL] or names[:20]


def _by_ticks(ticks: np.ndarray) -> Layout | None:
    known = np.flatnonzero(np.isfinite(ticks))  # empty rows may part the cycles
    cycles, fractions = [], []
    for rows in np.split(known, np.flatnonzero(np.diff(ticks[known]) < 0) + 1):
        if (found := as_fractions(ticks[rows])) is None or np.ptp(rows) >= len(rows):
            return None
        cycles.append(slice(rows[0], rows[-1] + 1))
        fractions.append(found)
    return Layout(cycles, fractions)


def _is_even(layout: Layout, options: CycleOptions) -> bool:
    sizes = set(map(len, layout.fractions))
    return len(sizes) == 1 and (len(layout.cycles) == 1 or sizes <= set(options.sizes))


def _restarts(ticks: np.ndarray) -> bool:
    return bool((ticks == ticks[0]).sum() > 1 and (np.diff(ticks) < 0).any())


def _by_shape(
    curves: np.ndarray, options: CycleOptions, *, forced: bool, clock: np.ndarray | None
) -> Layout | None:
    """Blocks of a usual size in which the curves swing once, and end where they began."""
    n_rows = len(curves)
    sizes = [size for size in options.sizes if n_rows % size == 0]
    if clock is not None and not forced:  # time that runs on is real, unless it spans one cycle
        spans_one = np.isclose(clock[-1], (1, 100)).any()
        sizes = [size for size in sizes if size == n_rows and (size != 100 or spans_one)]
    fitting = (size for size in sizes if all(map(_is_one_cycle, np.split(curves, n_rows // size))))
    size = next(fitting, None)
    if size is None and forced:
        if n_rows < 10 or (options.points and not sizes):
            raise GaitsigError(
                f"its {n_rows} rows are no whole number of cycles. Check data.cycles.points."
            )
        size = sizes[0] if sizes else n_rows
    if size is None:
        return None
    cycles = [slice(start, start + size) for start in range(0, n_rows, size)]
    side_by_side = np.hstack([curves[rows] for rows in cycles])
    return Layout(cycles, [even_fractions(side_by_side)] * len(cycles))


def _is_one_cycle(curves: np.ndarray) -> bool:
    curves = curves[:, np.isfinite(curves).mean(axis=0) > 0.8]
    if not curves.size:
        return False
    power = np.abs(np.fft.rfft(np.nan_to_num(curves - np.nanmean(curves, axis=0)), axis=0)) ** 2
    shares = power[1] / power.sum(axis=0).clip(min=1e-30)
    return gap_share(curves) <= CLOSED and shares.mean() >= _ONE_SWING


def _durations(time: np.ndarray, layout: Layout) -> np.ndarray | None:
    """Of the cycles, unless the times only count from 0 to 1 or to 100."""
    spans = zip(layout.cycles, layout.fractions, strict=True)
    seconds = np.array([np.ptp(time[rows]) / np.ptp(fractions) for rows, fractions in spans])
    counts = np.allclose(seconds, 1, atol=1e-3) or not ((seconds > 0.3) & (seconds < 5)).all()
    return None if counts else seconds
