"""From a column of times to a rate and an even grid."""

import numpy as np

from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.names import CONVERSIONS
from gaitsig.io.tables.limits import check_shape

_JITTER = 0.1  # of a step: less than this is not worth interpolating for
_LONGEST_BRIDGE = 2.5  # steps; uneven time is not interpolated over more


def infer_time_unit(time: np.ndarray, rate_hz: float | None) -> str | None:
    """The unit that gives a rate fit for gait, or None if the column only counts samples."""
    steps = np.diff(time)
    step = float(np.median(steps[steps > 0]))
    for unit in ("s", "ms", "us"):
        if rate_hz and abs(step * CONVERSIONS[unit][1] * rate_hz - 1) < 0.2:
            return unit
    if step <= 0.2:
        return "s"
    if 1 < step <= 200:
        return "ms"
    if step == 1 and rate_hz:
        return None
    frames = "; if the column counts frames, give rate_hz (in a manifest, as a column)"
    raise GaitsigError(
        f"its time advances by {step:g} per row, in an unknown unit. "
        f"Set data.time_unit=s, ms or us{frames if step == 1 else ''}."
    )


def check_order(time: np.ndarray) -> None:
    if len(time) < 2 or np.ptp(time) == 0:
        raise GaitsigError("it has fewer than two moments in time. Export the whole trial.")
    if len(back := np.flatnonzero(np.diff(time) < 0)):
        raise GaitsigError(
            f"time runs backward after sample {back[0] + 1}, from {time[back[0]]:g} to "
            f"{time[back[0] + 1]:g}. Sort the rows, or put each trial in a file of its own."
        )


def sample_evenly(
    time_s: np.ndarray, values: np.ndarray, warnings: list[str]
) -> tuple[np.ndarray, float]:
    """The rows and their rate. Where time is even they stay, with NaN for those missing."""
    time_s = time_s - time_s[0]
    rounding = _resolution(time_s)
    if rate_hz := _rate_of_all_rows(time_s, rounding):
        return values, rate_hz
    fresh = np.diff(time_s, prepend=-1) > 0
    if not fresh.all():
        warnings.append(f"{np.sum(~fresh)} rows repeat the time before them and were left out")
        time_s, values = time_s[fresh], values[fresh]
    steps = np.diff(time_s)
    median = np.quantile(steps, 0.5, method="lower")
    step = steps[np.abs(steps / median - 1) < 0.55].mean()
    if not time_s[-1] / step < max(100 * len(time_s), 100_000):  # one wrong cell can do this
        raise GaitsigError(
            f"time jumps by {steps.max():g} s after sample {steps.argmax() + 1}. "
            "Check its times, or put each trial in a file of its own."
        )
    check_shape(int(time_s[-1] / step), values.shape[1])
    slots = np.concatenate([[0], np.cumsum(np.maximum(np.rint(steps / step), 1))]).astype(int)
    rate_hz, error_s = _fit(slots, time_s)
    if error_s > max(_JITTER * step, min(0.6 * rounding, 0.4 * step)):
        rate_hz = float(f"{1 / step:.3g}")
        warnings.append(
            f"time is uneven (steps of {steps.min() * 1e3:.3g} to {steps.max() * 1e3:.3g} ms) "
            f"and was interpolated to {rate_hz:g} Hz"
        )
        return _interpolate(time_s, values, rate_hz), rate_hz
    even = np.full((slots[-1] + 1, values.shape[1]), np.nan, values.dtype)
    even[slots] = values
    if len(even) > len(values):
        warnings.append(f"{len(even) - len(values)} rows are missing from the time column")
    return even, rate_hz


def _rate_of_all_rows(time_s: np.ndarray, rounding: float) -> float | None:
    """The rate, if one row per step explains the times up to their printed digits."""
    rate_hz, error_s = _fit(np.arange(len(time_s)), time_s)
    if error_s * rate_hz < 1e-3:
        return rate_hz
    # With a step of one last digit, a few odd steps are lost or doubled rows, not rounding.
    odd = np.mean(np.abs(np.diff(time_s) / rounding - 1) > 0.5)
    return rate_hz if error_s <= 0.6 * rounding and odd > 0.05 and rounding < 0.1 else None


def _fit(slots: np.ndarray, time_s: np.ndarray) -> tuple[float, float]:
    """The roundest rate that fits the times as well as a straight line does, and the misfit."""
    centred = slots - slots.mean()
    step = centred @ time_s / (centred @ centred)
    error_s = float(np.ptp(time_s - step * centred)) / 2
    allowed = min(2 * error_s, step / 2) + 1e-9 * time_s[-1]
    rates = (round(float(1 / step), digits) for digits in range(10))
    close = (rate for rate in rates if rate and abs(1 / rate - step) * slots[-1] <= allowed)
    return next(close, float(1 / step)), error_s


def _resolution(time_s: np.ndarray) -> float:
    """The last printed digit."""
    units = (10.0**-digits for digits in range(7))
    exact = (u for u in units if np.abs(time_s / u - np.rint(time_s / u)).max() < 1e-3)
    return next(exact, 1e-7)


def _interpolate(time_s: np.ndarray, values: np.ndarray, rate_hz: float) -> np.ndarray:
    grid = np.arange(int(time_s[-1] * rate_hz + 1e-6) + 1) / rate_hz
    before = np.clip(np.searchsorted(time_s, grid, side="right") - 1, 0, len(time_s) - 2)
    span = np.diff(time_s)[before]
    share = ((grid - time_s[before]) / span)[:, None]
    even = values[before] * (1 - share) + values[before + 1] * share
    even[(span * rate_hz > _LONGEST_BRIDGE) & (share[:, 0] > 1e-6)] = np.nan
    return even
