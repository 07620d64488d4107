"""Choosing the delay and the dimension that unfold a series into a state space."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gaitsig.core.errors import Unsupported
from gaitsig.nonlinear._neighbours import neighbours_of
from gaitsig.nonlinear._series import (
    Measure,
    mean_period,
    require_counts,
    require_length,
    require_positive,
    standardised,
)

SHORTEST = 100
_FEW_FALSE = 0.01
# With fewer samples than this to a mean period, a series is a map rather than a sampled flow.
_MAP_PERIOD = 5


@dataclass(frozen=True, eq=False)
class Delay(Measure):
    """The delay in samples (`value`), and the information in `bits` at each lag from 0."""

    value: int
    bits: np.ndarray = field(repr=False)

    def __int__(self) -> int:
        return self.value


@dataclass(frozen=True, eq=False)
class Dimension(Measure):
    """The dimension (`value`), and the `false_share` of neighbours in each dimension from 1."""

    value: int
    false_share: np.ndarray = field(repr=False)

    def __int__(self) -> int:
        return self.value


def mutual_information(series: ArrayLike, *, max_lag: int | None = None) -> Delay:
    """The delay at the first minimum of average mutual information (Fraser and Swinney 1986).

    Without a minimum, it is the first lag with under a fifth of the information at lag 0. Bins
    follow Scott's rule. `max_lag` defaults to a mean period, and to no less than 20 samples.

    Notes:
        A minimum counts only if nothing lower follows within a tenth of a mean period. Binning
        ripples the curve of a smooth signal, and the first dip of a thigh angle comes at 2% of
        a stride, far too soon to unfold it.
    """
    require_counts(max_lag=max_lag)
    x = standardised(series, "Mutual information", shortest=max(SHORTEST, 2 * (max_lag or 0)))
    period = mean_period(x)
    max_lag = max_lag or min(max(period, 20), len(x) // 2)
    n_bins = int(np.ceil(np.ptp(x) / (3.49 * len(x) ** (-1 / 3))))
    bins = np.minimum((x - x.min()) / np.ptp(x) * n_bins + 1e-9, n_bins - 1).astype(int)
    bins = np.unique(bins, return_inverse=True)[1]  # an outlier leaves many bins empty
    bits = _information_by_lag(bins, max_lag)
    ahead = max(period // 10, 1)
    minima = [lag for lag in range(1, max_lag) if bits[lag] < bits[lag + 1 :][:ahead].min()]
    for lags in (minima, np.flatnonzero(bits < 0.2 * bits[0])):
        if len(lags):
            return Delay(int(lags[0]), "samples", bits)
    raise Unsupported(
        f"Mutual information is still high and falling at a lag of {max_lag} samples, so it gives "
        "no delay. Raise max_lag, or take the drift out of the series."
    )


def _information_by_lag(bins: np.ndarray, max_lag: int) -> np.ndarray:
    n, size = len(bins), bins.max() + 1
    rows, bits = bins * size, np.empty(max_lag + 1)
    for lag in range(max_lag + 1):
        joint = np.bincount(rows[: n - lag] + bins[lag:], minlength=size**2).reshape(size, size)
        bits[lag] = _entropy(joint.sum(axis=0)) + _entropy(joint.sum(axis=1)) - _entropy(joint)
    return bits


def _entropy(counts: np.ndarray) -> float:
    shares = counts[counts > 0] / counts.sum()
    return -shares @ np.log2(shares)


def false_neighbours(
    series: ArrayLike,
    *,
    delay: int | None = None,
    max_dimension: int = 10,
    ratio_tolerance: float = 15,
    size_tolerance: float = 2,
    exclude: int | None = None,
) -> Dimension:
    """The embedding dimension by false nearest neighbours (Kennel et al. 1992).

    It is the first with under 1% of false neighbours or, as noise keeps the share above that, the
    first after which the share stops falling; at most `max_dimension`.

    Args:
        series: The values.
        delay: In samples; by default from mutual information.
        max_dimension: The last dimension tried.
        ratio_tolerance: Rtol. A neighbour is false if the next coordinate parts it by more than
            this many times its distance,
        size_tolerance: Atol. Or if it then lies more than this many SDs away.
        exclude: Points within this many samples are not neighbours; by default a mean period.
    """
    require_counts(delay=delay, max_dimension=max_dimension)
    require_counts(0, exclude=exclude)
    require_positive(ratio_tolerance=ratio_tolerance, size_tolerance=size_tolerance)
    x = standardised(series, "The false-neighbour test", shortest=SHORTEST)
    delay = delay or default_delay(x)
    exclude = mean_period(x) if exclude is None else exclude
    require_length(
        x, max_dimension * delay + 2 * exclude + SHORTEST // 2, "The false-neighbour test"
    )
    shares = np.array(
        [
            _false_share(embed(x, delay, dimension + 1), exclude, ratio_tolerance, size_tolerance)
            for dimension in range(1, max_dimension + 1)
        ]
    )
    settled = (shares < _FEW_FALSE) | (np.diff(shares, append=np.inf) >= 0)
    return Dimension(int(settled.argmax()) + 1, "dimensions", shares)


def _false_share(states: np.ndarray, exclude: int, ratio: float, size: float) -> float:
    """The share of nearest neighbours, found without the last coordinate, that it parts."""
    offsets = states - states[neighbours_of(states[:, :-1], 1, exclude)[:, 0]]
    before, added = np.einsum("ij,ij->i", offsets[:, :-1], offsets[:, :-1]), offsets[:, -1] ** 2
    return np.mean((added > ratio**2 * before) | (before + added > size**2))


def default_delay(x: np.ndarray) -> int:
    """Mutual information's delay; but 1 for a map, whose information only decays to noise."""
    return 1 if mean_period(x) < _MAP_PERIOD else mutual_information(x).value


def embed(x: np.ndarray, delay: int, dimension: int) -> np.ndarray:
    """One row per state: x(t), x(t + delay), …"""
    windows = np.lib.stride_tricks.sliding_window_view(x, (dimension - 1) * delay + 1)
    return windows[:, ::delay].copy()
