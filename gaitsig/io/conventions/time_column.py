"""Which column keeps time, in what unit, and what to do without one."""

from typing import NamedTuple

import numpy as np

from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.even_time import check_order, infer_time_unit, sample_evenly
from gaitsig.io.conventions.names import CLOCK, CONVERSIONS, recognise, stated_unit, unit_key
from gaitsig.io.conventions.options import ReadOptions
from gaitsig.io.conventions.raw import Raw
from gaitsig.io.conventions.standardise import find_column


class Clock(NamedTuple):
    ticks: np.ndarray
    unit: str  # a unit of time, "frame", or "" if it has to be inferred


def take_clock(raw: Raw, options: ReadOptions) -> Clock | None:
    """Remove the time and frame columns from `raw`, and return the best of them."""
    clocks = []
    if (rule := options.rules.get("time")) and (name := find_column(raw, rule.column)):
        unit = rule.unit or raw.units.get(name) or stated_unit(name)
        clocks.append(Clock(raw.columns.pop(name) * rule.scale, unit))
    for name in list(raw.columns):
        if meaning := recognise(name, CLOCK):
            unit = "frame" if meaning.channel == "frame" else raw.units.get(name) or meaning.unit
            clocks.append(Clock(raw.columns.pop(name), unit))
    clocks = [clock for clock in clocks if np.isfinite(clock.ticks).any()]
    clock = min(clocks, key=lambda clock: clock.unit == "frame", default=None)
    if clock and clock.unit != "frame" and options.time_unit != "auto":
        return clock._replace(unit=options.time_unit)
    return clock


def on_even_grid(
    values: np.ndarray, clock: Clock | None, raw: Raw, given_hz: float | None
) -> tuple[np.ndarray, float]:
    """The samples and their rate. What the file says comes before the rate that was given."""
    stated_hz = raw.rate_hz or given_hz or raw.titled_hz
    if clock is None:
        rate_hz = _required(stated_hz)
    else:
        timed = np.isfinite(clock.ticks)
        if lost := np.isfinite(values[~timed]).any(axis=1).sum():
            raw.warnings.append(f"{lost} rows have no time and were left out")
        ticks, values = (
            (clock.ticks, values) if timed.all() else (clock.ticks[timed], values[timed])
        )
        check_order(ticks)
        time_s = (ticks - ticks[0]) * _tick_seconds(ticks, clock.unit, raw, stated_hz)
        if not 1e-6 < time_s[-1] < 1e12:
            raise GaitsigError(f"it lasts {time_s[-1]:g} s. Check its times and its rate.")
        values, rate_hz = sample_evenly(time_s, values, raw.warnings)
    if len(values) < 2:
        raise GaitsigError("it has fewer than two samples. Export the whole trial.")
    for origin, other_hz in (("the header", raw.rate_hz), ("rate_hz", given_hz)):
        if other_hz and abs(other_hz / rate_hz - 1) > 0.01:
            raw.warnings.append(
                f"{origin} says {other_hz:g} Hz, but the file's own {rate_hz:g} Hz was used"
            )
    if raw.titled_hz and abs(raw.titled_hz / rate_hz - 1) > 0.01:
        raw.warnings.append(f"its title says {raw.titled_hz:g} Hz, but {rate_hz:g} Hz was used")
    if raw.rate_hz and abs(raw.rate_hz / rate_hz - 1) < 1e-3:
        rate_hz = raw.rate_hz  # it has not been through rounded times
    return values, float(rate_hz)


def _tick_seconds(ticks: np.ndarray, unit: str, raw: Raw, rate_hz: float | None) -> float:
    if not unit:
        unit = infer_time_unit(ticks, rate_hz) or "frame"
        if unit != "s":
            raw.notes.append(f"the unit of time is {unit}, judging by its steps")
    if unit == "frame":
        return 1 / _required(rate_hz)
    base, factor = CONVERSIONS.get(unit_key(unit), ("", 0.0))
    if base != "s":
        raise GaitsigError(
            f"its time is in {unit!r}. Convert it to seconds, as in "
            "data.columns=\"{time: {column: 'NAME', unit: s, scale: 60}}\" for minutes."
        )
    return factor


def _required(rate_hz: float | None) -> float:
    if not rate_hz:
        raise GaitsigError(
            "it has no column of times and states no rate. Give rate_hz (in a manifest, as a "
            "column), or name a column of seconds with data.columns=\"{time: 'NAME'}\"."
        )
    return rate_hz
