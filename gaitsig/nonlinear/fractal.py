"""Long-range correlation: the Bayesian Hurst exponent and detrended fluctuation analysis."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from gaitsig.core.errors import GaitsigError, Unsupported
from gaitsig.nonlinear._series import (
    Measure,
    checked,
    require_counts,
    require_length,
    standardised,
)

# Where the posterior is computed: closer together near 0 and 1, where it bends most.
_NODES = np.sin(np.linspace(0.01, np.pi / 2 - 0.01, 33)) ** 2
_GRID_EDGES = np.linspace(0, 1, 5001)


@dataclass(frozen=True, eq=False)
class Hurst(Measure):
    """The posterior median (`value`) and 95% credible interval, and the median once `shuffled`."""

    ci_low: float
    ci_high: float
    shuffled: float | None


@dataclass(frozen=True, eq=False)
class Fluctuation(Measure):
    """The exponent α (`value`), and the `fluctuation`, in the series' unit, at each of `scales`."""

    scales: np.ndarray = field(repr=False)
    fluctuation: np.ndarray = field(repr=False)


def hurst_bayes(series: ArrayLike, *, shuffles: int = 0, seed: int = 0) -> Hurst:
    """The Hurst exponent of fractional Gaussian noise, after Tyralis and Koutsoyiannis (2014).

    Args:
        series: At least 32 values, such as stride times. Time grows with the square of the length.
        shuffles: How many random reorderings to average for the control, which should be near 0.5.
        seed: Seeds the reorderings. The estimate itself draws nothing.

    Notes:
        The published method samples the posterior. Here its smooth logarithm is computed exactly
        at 33 exponents, interpolated and integrated, so the result is the same every time.
    """
    require_counts(0, shuffles=shuffles)
    x = standardised(series, "The Hurst exponent", shortest=32)
    median, low, high = _posterior_quantiles(x)
    random = np.random.default_rng(seed)
    controls = [_posterior_quantiles(random.permutation(x))[0] for _ in range(shuffles)]
    return Hurst(median, "dimensionless", low, high, float(np.mean(controls)) if controls else None)


def _posterior_quantiles(x: np.ndarray) -> list[float]:
    """The median, then the ends of the 95% interval."""
    spline = CubicSpline(_NODES, [_log_posterior(x, hurst) for hurst in _NODES])
    log_density = spline((_GRID_EDGES[1:] + _GRID_EDGES[:-1]) / 2)
    mass = np.append(0, np.exp(log_density - log_density.max()).cumsum())
    return np.interp([0.5, 0.025, 0.975], mass / mass[-1], _GRID_EDGES).tolist()


def _log_posterior(x: np.ndarray, hurst: float) -> float:
    from gaitsig.nonlinear._kernels import toeplitz_forms

    n = len(x)
    log_det, xx, ex, ee = toeplitz_forms(_noise_correlation(n, hurst), np.ascontiguousarray(x))
    return -log_det / 2 - (n - 1) / 2 * np.log(ee * xx - ex**2) + (n / 2 - 1) * np.log(ee)


def _noise_correlation(n: int, hurst: float) -> np.ndarray:
    """Half the second difference of lag^2H, in a form that does not cancel at long lags."""
    lag, power = np.arange(2.0, n), 2 * hurst
    bend = np.expm1(power * np.log1p(1 / lag)) + np.expm1(power * np.log1p(-1 / lag))
    return np.concatenate([[1, 2 ** (power - 1) - 1], lag**power * bend / 2])


def dfa(series: ArrayLike, *, scales: ArrayLike | None = None, order: int = 1) -> Fluctuation:
    """Detrended fluctuation analysis (Peng et al. 1994): forward windows, pooled RMS.

    Args:
        series: At least 64 values.
        scales: Window lengths in samples. By default 18, evenly spaced in logarithm from 16 to an
            eighth of the length; under 512 values, from 4 to a quarter.
        order: The degree of the trend taken out of each window.
    """
    require_counts(order=order)
    x = checked(series, "DFA", shortest=64)
    if scales is None:
        ends = (16, len(x) // 8) if len(x) >= 512 else (order + 3, len(x) // 4)
        scales = np.geomspace(*ends, 18).round()
    lengths = np.unique(scales)
    if len(lengths) < 2 or lengths[0] < order + 2 or np.any(lengths % 1):
        raise GaitsigError(
            f"scales={scales} is not valid. Give two or more whole numbers from {order + 2} up."
        )
    lengths = lengths.astype(int)
    require_length(x, lengths[-1], "DFA at these scales")
    profile = np.cumsum(x - x.mean())
    fluctuation = np.array([_residual_rms(profile, length, order) for length in lengths])
    if fluctuation.min() < 1e-10 * x.std():
        raise Unsupported("DFA needs fluctuations; nothing is left once the trend is taken out.")
    alpha = np.polyfit(np.log(lengths), np.log(fluctuation), 1)[0]
    return Fluctuation(float(alpha), "dimensionless", lengths, fluctuation)


def _residual_rms(profile: np.ndarray, length: int, order: int) -> float:
    windows = profile[: len(profile) // length * length].reshape(-1, length)
    trends = np.linalg.qr(np.vander(np.linspace(-1, 1, length), order + 1)).Q
    return np.sqrt(np.mean((windows - windows @ trends @ trends.T) ** 2))
