"""How far a trial lies from a reference group, and whether a person has changed between visits.

Signatures are curves (components, phases). `effects` (channels, components) turns a difference of
signatures into differences of the channels, in their own units.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

RESAMPLES = 499
FEWEST_PEOPLE = 5  # with repeats, to say how much repeats usually differ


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

    def repeats(self) -> tuple[str, list[np.ndarray]]:
        """Each person's differences between their own trials, paired as baselines are.

        They are between days if enough people have two, else between any trials.
        """
        people = self.labels.groupby("subject").indices.values()
        for kind, column in (("other days", "day"), ("other trials", "trial_id")):
            occasions, _ = pd.factorize(self.labels.reindex(columns=[column])[column])
            repeated = [rows for rows in people if len(set(occasions[rows]) - {-1}) > 1]
            if len(repeated) >= FEWEST_PEOPLE:
                return kind, [self._differences(rows, occasions) for rows in repeated]
        return "strides only", []

    def _differences(self, rows: np.ndarray, occasions: np.ndarray) -> np.ndarray:
        found = []
        for row in rows:
            baseline = self.baseline(rows[occasions[rows] != occasions[row]], self.speeds[row])
            found.append(self.difference(self.curves[row], self.speeds[row], baseline))
        return np.array(found, dtype=np.float32)


class ChangeTest:
    """Whether a trial differs from its person's enrolled one by more than nothing would explain.

    Each channel's difference has a level (its mean over the cycle) and a shape (the RMS of the
    rest). They are tested apart, because sensors that go back on a little differently mostly shift
    levels. A change must stand out from the strides' noise, and also from the differences between
    the enrolled people's own repeats.
    """

    def __init__(self, enrolled: Enrolled, effects: np.ndarray, alpha: float) -> None:
        self.enrolled, self.effects, self.alpha = enrolled, effects, alpha
        self.kind, repeats = enrolled.repeats()
        self._repeats = None
        if repeats:
            # A person's pairs share their days, so each person counts once.
            weighted = np.concatenate([own / np.sqrt(len(own) * len(repeats)) for own in repeats])
            self._repeats = _Variation.of(effects @ weighted, n_independent=len(repeats))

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

        channels = self.effects @ difference
        strides = _Variation.of(self.effects @ noise / np.sqrt(len(noise)), trial["strides"] - 1)
        usual = self._repeats or strides
        p_values, ratios = usual.p_values(channels), np.sqrt(_squares(channels) / usual.squares)
        p_strides = strides.p_values(channels).min()
        p_repeats = p_values.min() if self._repeats else np.nan
        foremost = np.lexsort((-ratios.ravel(), p_values.ravel()))[0]
        aspect, channel = np.unravel_index(foremost, ratios.shape)
        phase = int(np.abs(channels[channel] - aspect * channels[channel].mean()).argmax())
        verdict = {
            "baseline_id": enrolled.labels["trial_id"].iloc[row],
            "speed_difference": _speed(trial) - enrolled.speeds[row],
            **distance(difference, noise, self.alpha),
            "p_strides": p_strides,
            "p_repeats": p_repeats,
            "changed": bool(np.nanmax([p_strides, p_repeats]) <= self.alpha),
            "compared_with": self.kind,
            "channel": int(channel),
            "aspect": ("level", "shape")[aspect],
            "phase": phase,
            "difference": channels[channel, phase],
            "times_usual": ratios[aspect, channel],
        }
        return verdict, channels, np.sqrt(usual.squares.sum(axis=0))


@dataclass(frozen=True, eq=False)
class _Variation:
    """How the channels' levels and shapes (2, channels) vary when nothing has changed."""

    squares: np.ndarray
    ways: np.ndarray  # Satterthwaite's degrees of freedom: 1 for a level, more for a shape
    n_independent: float

    @classmethod
    def of(cls, draws: np.ndarray, n_independent: float) -> "_Variation":
        """From draws (draws, channels, phases), scaled so that their squares sum to a mean."""
        shapes = (draws - draws.mean(axis=-1, keepdims=True)).transpose(1, 0, 2).astype(float)
        scatter = shapes.mT @ shapes
        ways = np.trace(scatter, axis1=1, axis2=2) ** 2 / (scatter**2).sum(axis=(1, 2)).clip(1e-300)
        ways = np.stack([np.ones_like(ways), ways.clip(min=1)])
        return cls(_squares(draws).sum(axis=0), ways, n_independent)

    def p_values(self, channels: np.ndarray) -> np.ndarray:
        """Of differences (channels, phases), Bonferroni-corrected."""
        ratios = _squares(channels) / self.squares
        tail = stats.f.sf(ratios, self.ways, self.ways * self.n_independent)
        return (ratios.size * tail).clip(max=1)


def _squares(channels: np.ndarray) -> np.ndarray:
    """The squared level and shape (…, 2, channels) of curves (…, channels, phases)."""
    return np.stack([channels.mean(axis=-1) ** 2, channels.var(axis=-1)], axis=-2).clip(min=1e-20)


def _speed(trial: dict[str, Any]) -> float:
    return np.nan if pd.isna(trial.get("speed")) else float(trial["speed"])
