"""Which channels could give the phase, for recordings without hip angles."""

import re
from collections import Counter

import numpy as np

from gaitsig.core.trial import Trial
from gaitsig.gait.phase.phaser import stride_period

EXCERPT_S = 20.0
LEAST_SCORE = 0.3

_SIDE = re.compile("left|right|[lr]", re.IGNORECASE)


def rhythm_scores(trial: Trial) -> dict[str, int]:
    """By channel, the percentage that repeats once per stride, and not once per step."""
    size = round(EXCERPT_S * trial.rate_hz)
    excerpt = trial.signals.iloc[max(0, (len(trial.signals) - size) // 2) :][:size]
    values = excerpt.to_numpy(dtype=float)
    usable = np.isfinite(values).sum(axis=0) > 0.8 * len(values)
    if not usable.any():
        return {}
    values = np.where(np.isfinite(values), values, np.nan)[:, usable]
    values = np.nan_to_num(values - np.nanmean(values, axis=0))
    values /= values.std(axis=0).clip(min=1e-9)
    if (period := stride_period(values, trial.rate_hz)) is None:
        return {}
    stride, step = (
        (values[lag:] * values[:-lag]).mean(axis=0) for lag in (period, period // 2 or 1)
    )
    # A slightly negative match after a step is no better than none, but it breaks ties.
    scores = np.rint(100 * (stride - np.maximum(step, 0.1 * step))).astype(int)
    if scores.max() < 100 * LEAST_SCORE:  # not walking, and so without a vote
        return {}
    return dict(zip(excerpt.columns[usable][scores > 0], scores[scores > 0].tolist(), strict=True))


def suggest_phase_channels(trials: list[dict[str, int]]) -> list[str]:
    """From the trials' scores: the best channel, with its twin on the other leg if any."""
    totals, least = sum(map(Counter, trials), Counter[str]()), 100 * LEAST_SCORE * len(trials)
    good = [name for name, total in totals.most_common() if total >= least]
    twins = [name for name in good[1:] if _SIDE.sub("", name) == _SIDE.sub("", good[0])]
    return sorted(good[:1] + twins[:1])
