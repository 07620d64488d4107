"""One foot's strides, and what the channels do within them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gaitsig.core.channels import SIDES
from gaitsig.core.errors import Unsupported
from gaitsig.core.events import HEEL_STRIKE, TOE_OFF, EventTimes, times_by_kind
from gaitsig.core.sides import opposite
from gaitsig.core.trial import Trial
from gaitsig.gait.events.peaks import bridge
from gaitsig.gait.events.strides import whole_strides


@dataclass(frozen=True)
class Strides:
    """The moments, in seconds, of each interval between one foot's heel strikes.

    A moment is NaN where it was not seen. All but `start` are NaN where the interval is no single
    stride, so that nothing can be measured across a pause or a missed step.
    """

    trial: Trial
    side: str
    start: np.ndarray
    end: np.ndarray
    off: np.ndarray
    other_strike: np.ndarray
    other_off: np.ndarray
    next_other_strike: np.ndarray  # ends the other foot's stride, which begins within this one

    @cached_property
    def whole(self) -> np.ndarray:
        return np.isfinite(self.end)

    def require(self, *, toe_offs: bool = False, other_foot: bool = False) -> None:
        if toe_offs and np.isnan(self.off).all():
            raise Unsupported(
                "The events hold no toe-offs; angles and markers give none in running."
            )
        if other_foot and np.isnan(self.other_strike).all():
            raise Unsupported("The events hold only one foot.")

    def channel(self, stem: str) -> np.ndarray:
        """This side's channel, with gaps of up to 50 ms bridged."""
        name = f"{stem}_{self.side}"
        if name not in self.trial.signals:
            raise Unsupported(f"The trial has no {name}.")
        signal = self.trial.signals[name].to_numpy(float)
        if not np.fmax.reduce(signal) > np.fmin.reduce(signal):
            raise Unsupported(f"{name} is empty or never changes.")
        return bridge(signal, self.trial.rate_hz)

    def at(self, signal: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """The signal at a moment of each whole stride."""
        inside = self.whole & np.isfinite(time_s)
        samples = np.where(inside, time_s * self.trial.rate_hz, 0).clip(0, len(signal) - 1)
        before, after = (signal[side(samples).astype(int)] for side in (np.floor, np.ceil))
        return np.where(inside, before + samples % 1 * (after - before), np.nan)

    def peak(self, signal: np.ndarray, from_s: np.ndarray, to_s: np.ndarray) -> np.ndarray:
        """The signal's maximum over a part of each stride; NaN where that part has a gap."""
        ends = np.fmax(self.at(signal, from_s), self.at(signal, to_s))
        samples = self._over(np.maximum, signal, from_s, to_s)
        return np.where(ends > samples, ends, samples)

    def integral(self, signal: np.ndarray, from_s: np.ndarray, to_s: np.ndarray) -> np.ndarray:
        """Between the exact moments, since rounding them to samples would depend on the rate."""
        known = np.where(np.isnan(signal), 0, signal)
        area = (np.cumsum(known) - known / 2) / self.trial.rate_hz  # by the trapezoid rule
        has_gap = np.isnan(self._over(np.add, signal, from_s, to_s))
        return np.where(has_gap, np.nan, self.at(area, to_s) - self.at(area, from_s))

    def _over(
        self, reduction: np.ufunc, signal: np.ndarray, from_s: np.ndarray, to_s: np.ndarray
    ) -> np.ndarray:
        bounds = np.ceil(np.column_stack([from_s, to_s]) * self.trial.rate_hz - 1e-6)
        inside = self.whole & (bounds[:, 0] < bounds[:, 1]) & (bounds[:, 1] <= len(signal))
        values = np.full(len(bounds), np.nan)
        edges = bounds[inside].astype(int).ravel()
        values[inside] = reduction.reduceat(np.append(signal, np.nan), edges)[::2]
        return values


def find_strides(trial: Trial, events: pd.DataFrame) -> list[Strides]:
    """Those of each foot."""
    times = times_by_kind(_centred(events, trial.rate_hz))
    ends = {
        side: np.where(whole_strides(times, side), times[side, HEEL_STRIKE][1:], np.nan)
        for side in SIDES
    }
    return [_strides(trial, side, times, ends) for side in SIDES]


def _centred(events: pd.DataFrame, rate_hz: float) -> pd.DataFrame:
    """An edge shows at the next sample: on average half a sample late, which is 10 ms at 50 Hz."""
    late_s = events["source"].isin(["contacts", "force"]) * 0.5 / rate_hz
    return events.assign(time_s=events["time_s"] - late_s)


def _strides(trial: Trial, side: str, times: EventTimes, ends: dict[str, np.ndarray]) -> Strides:
    other = opposite(side)
    start, end = times[side, HEEL_STRIKE][:-1], ends[side]
    if trial.cycles:  # one cycle in a loop: the strides around the second are its copies
        start, end = start[1:2], end[1:2]

    def within(moments: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """The one moment in each stride, or the value that goes with it."""
        first = np.searchsorted(moments, start)
        single = np.isfinite(end) & (np.searchsorted(moments, end) - first == 1)
        return np.where(single, np.append(moments if values is None else values, 0)[first], np.nan)

    return Strides(
        trial,
        side,
        start,
        end,
        off=within(times[side, TOE_OFF]),
        other_strike=within(times[other, HEEL_STRIKE]),
        other_off=within(times[other, TOE_OFF]),
        next_other_strike=within(times[other, HEEL_STRIKE], np.append(ends[other], np.nan)),
    )
