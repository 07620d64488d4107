"""95% intervals for a new sample of people. Trials and draws are not independent; people are."""

from functools import lru_cache

import numpy as np
from scipy import special

RESAMPLES = 4000
_TAIL = 0.025


def accuracy_interval(hits: np.ndarray, probes: np.ndarray, *, seed: int) -> tuple[float, float]:
    """A Bayesian bootstrap over people, given each one's mean hits and number of probes.

    Half a person who is always missed and half a person who never is join the sample. A perfect
    score on 14 people then still allows for the one in ten who was not among them, and with one
    probe a person this is the Jeffreys interval.
    """
    accuracy, typical = hits.sum() / probes.sum(), probes.mean()
    weights = _weights(len(hits), seed)
    resampled = weights @ np.r_[hits, 0, typical] / (weights @ np.r_[probes, typical, typical])
    low, high = np.quantile(resampled, [_TAIL, 1 - _TAIL])
    return float(min(low, accuracy)), float(max(high, accuracy))


def paired_intervals(
    gains: np.ndarray, probes: np.ndarray, *, n_trials: int, seed: int
) -> np.ndarray:
    """Low and high (2, pairs) of differences in accuracy, from each person's gain in hits.

    A percentile bootstrap over people, widened for small samples (Hesterberg 2015). It reaches at
    least one of the `n_trials` probed trials to either side, so that two perfect scores are not
    shown as known to be equal.
    """
    n = len(probes)
    picks = _picks(n, seed)
    tail = special.ndtr(np.sqrt(n / (n - 1)) * special.stdtrit(n - 1, _TAIL))
    low, high = np.quantile(gains @ picks.T / (picks @ probes), [tail, 1 - tail], axis=1)
    difference = gains.sum(axis=1) / probes.sum()
    low, high = (
        np.minimum(low, difference - 1 / n_trials),
        np.maximum(high, difference + 1 / n_trials),
    )
    return np.clip([low, high], -1, 1)


@lru_cache(maxsize=2)
def _weights(n: int, seed: int) -> np.ndarray:
    """Dirichlet weights, but for their sum, of n people and two half people."""
    return np.random.default_rng(seed).gamma(np.r_[np.ones(n), 0.5, 0.5], size=(RESAMPLES, n + 2))


@lru_cache(maxsize=2)
def _picks(n: int, seed: int) -> np.ndarray:
    """How often each person comes up in each resample."""
    return np.random.default_rng(seed).multinomial(n, np.full(n, 1 / n), RESAMPLES).astype(float)
