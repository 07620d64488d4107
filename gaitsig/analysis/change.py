"""How far a trial lies from a reference group, and whether a person has changed between visits.

Signatures are curves (components, phases). `effects` (channels, components) turns a difference of
signatures into differences of the channels, in their own units.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

RESAMPLES = 499


def stride_noise(strides: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
    """Draws of the error in a signature, from its strides' curves; None under three strides.

    Successive strides are alike, so they are resampled in runs (a circular block bootstrap).
    """
    n = len(strides)
    if n < 3:
        return None
    block = round(n ** (1 / 3))
    starts = rng.integers(n, size=(RESAMPLES, -(-n // block), 1))
    picks = ((starts + np.arange(block)) % n).reshape(RESAMPLES, -1)[:, :n]
    weights = np.stack([np.bincount(row, minlength=n) for row in picks]) / n
    deviations = (strides - strides.mean(axis=0)) / np.sqrt(1 - block / n)  # the mean was estimated
    return np.tensordot(weights, deviations, axes=1)


def distance(difference: np.ndarray, noise: np.ndarray | None, alpha: float) -> dict[str, float]:
    """The length of a difference, with an interval of that length's spread over the strides."""
    length = float(np.linalg.norm(difference))
    if noise is None:
        return {"distance": length, "ci_low": np.nan, "ci_high": np.nan}
    draws = np.linalg.norm(difference + noise, axis=(1, 2))
    # Resampling adds noise to a length that holds it already, so only the spread is kept.
    low, high = np.quantile(draws - np.median(draws), [alpha / 2, 1 - alpha / 2])
    return {"distance": length, "ci_low": max(0.0, length + low), "ci_high": length + high}


@dataclass(frozen=True, eq=False)
class Enrolled:
    """The trials that others are held against: `labels` and their `curves`."""

    labels: pd.DataFrame
    curves: np.ndarray

    @cached_property
    def speeds(self) -> np.ndarray:
        return self.labels.reindex(columns=["speed"])["speed"].to_numpy(dtype=float)

    def from_centroid(
        self, trial: dict[str, Any], curves: np.ndarray, noise: np.ndarray | None, alpha: float
    ) -> dict[str, Any]:
        """The distance to the centroid of everyone else, moved along their trend to its speed."""
        others = (self.labels["subject"] != trial["subject"]).to_numpy()
        if not others.any():
            return {"n_reference": 0}
        weights, speeds, speed = others / others.sum(), self.speeds[others], _speed(trial)
        matched = bool(np.isfinite(speed) and np.ptp(speeds) > 0)
        if matched:  # least squares, as weights on the trials
            centred = speeds - speeds.mean()
            weights[others] += (speed - speeds.mean()) * centred / (centred @ centred)
        centroid = np.tensordot(weights.astype(self.curves.dtype), self.curves, axes=1)
        return distance(curves - centroid, noise, alpha) | {
            "speed_matched": matched,
            "extrapolated": matched and not speeds.min() <= speed <= speeds.max(),
            "n_reference": int(others.sum()),
        }

    @cached_property
    def slope(self) -> np.ndarray:
        """The change in a signature for 1 m/s, pooled within people."""
        speeds = pd.Series(self.speeds)
        own_mean = speeds.groupby(self.labels["subject"].to_numpy()).transform("mean")
        centred = (speeds - own_mean).fillna(0).to_numpy()
        return np.tensordot(centred / max(centred @ centred, 1e-9), self.curves, axes=1)

    def baseline(self, rows: np.ndarray, speed: float) -> int:
        """Of `rows`, the nearest in speed; among equals, the last."""
        return int(rows[::-1][np.nan_to_num(np.abs(self.speeds[rows] - speed))[::-1].argmin()])

    def difference(self, curves: np.ndarray, speed: float, row: int) -> np.ndarray:
        return curves - self.curves[row] - np.nan_to_num(speed - self.speeds[row]) * self.slope

    def repeats(self, fewest: int) -> tuple[str, list[tuple[int, int]]]:
        """Pairs of one person's trials, chosen as baselines are: on different days if there are
        `fewest` such pairs, else on any."""
        subjects = self.labels["subject"].to_numpy()
        kinds = {"other days": "day", "other trials": "trial_id"}
        for kind, column in kinds.items():
            if column not in self.labels:
                continue
            occasions, pairs = pd.factorize(self.labels[column], use_na_sentinel=False)[0], set()
            for row, subject in enumerate(subjects):
                rows = np.flatnonzero((subjects == subject) & (occasions != occasions[row]))
                if len(rows):
                    other = self.baseline(rows, self.speeds[row])
                    pairs.add((max(row, other), min(row, other)))
            if len(pairs) >= fewest:
                return kind, sorted(pairs)
        return "strides only", []


class ChangeTest:
    """Whether a trial differs from its person's enrolled one by more than nothing would explain.

    The statistic is the largest of the channels' RMS differences, each in units of its usual size,
    so one test covers all channels. A change must stand out from the strides' noise, and also from
    the differences between the enrolled people's own repeats, since sensors never go back on quite
    the same.
    """

    def __init__(self, enrolled: Enrolled, effects: np.ndarray, alpha: float) -> None:
        self.enrolled, self.effects, self.alpha = enrolled, effects, alpha
        self.kind, pairs = enrolled.repeats(fewest=int(np.ceil(1 / alpha)) - 1)
        self._repeats = np.array(
            [
                self._sizes(enrolled.difference(enrolled.curves[row], enrolled.speeds[row], other))
                for row, other in pairs
            ]
        )

    def __call__(
        self, trial: dict[str, Any], curves: np.ndarray, noise: np.ndarray | None
    ) -> tuple[dict[str, Any], np.ndarray, np.ndarray] | None:
        """The verdict, the channels' differences (channels, phases) and each one's usual RMS.

        `trial` and the enrolled labels hold `strides`. None if the person is not enrolled.
        """
        enrolled = self.enrolled
        rows = np.flatnonzero(enrolled.labels["subject"] == trial["subject"])
        if not len(rows) or noise is None:
            return None
        row = enrolled.baseline(rows, _speed(trial))
        difference = enrolled.difference(curves, _speed(trial), row)
        # If nothing has changed, the baseline's strides scattered as this trial's do.
        noise = noise * np.sqrt(1 + trial["strides"] / enrolled.labels["strides"].iloc[row])

        sizes = self._sizes(difference)
        p_strides, usual = _rank_test(sizes, self._sizes(noise))
        p_repeats = np.nan
        if len(self._repeats):
            p_repeats, usual = _rank_test(sizes, self._repeats)
        channels = self.effects @ difference
        channel = int((sizes / usual).argmax())
        phase = int(np.abs(channels[channel]).argmax())
        p_value = np.nanmax([p_strides, p_repeats])
        verdict = {
            "baseline_id": enrolled.labels["trial_id"].iloc[row],
            "speed_difference": _speed(trial) - enrolled.speeds[row],
            **distance(difference, noise, self.alpha),
            "p_strides": p_strides,
            "p_repeats": p_repeats,
            "changed": bool(p_value <= self.alpha),
            "compared_with": self.kind,
            "channel": channel,
            "phase": phase,
            "difference": channels[channel, phase],
            "times_usual": sizes[channel] / usual[channel],
        }
        return verdict, channels, usual

    def _sizes(self, differences: np.ndarray) -> np.ndarray:
        return np.sqrt(((self.effects @ differences) ** 2).mean(axis=-1))


def _rank_test(sizes: np.ndarray, null: np.ndarray) -> tuple[float, np.ndarray]:
    """The p-value of the largest relative size among the null's, and the null's RMS sizes."""
    pool = np.vstack([sizes, null]) ** 2
    # Each row is scaled by all the others, the tested one included: they stay exchangeable.
    others = ((pool.sum(axis=0) - pool) / len(null)).clip(min=1e-20)
    largest = (pool / others).max(axis=1)
    return float(np.mean(largest >= largest[0])), np.sqrt(others[0])


def _speed(trial: dict[str, Any]) -> float:
    return np.nan if pd.isna(trial.get("speed")) else float(trial["speed"])
