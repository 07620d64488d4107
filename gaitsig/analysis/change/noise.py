"""The error that a limited number of strides leaves in a signature, and in a distance."""

from functools import lru_cache

import numpy as np
from scipy import fft, optimize, special

from gaitsig.analysis.over_people import dimensions

FEWEST_STRIDES = 3
CORRELATIONS = np.linspace(0, 0.7, 8)  # between successive strides; equally likely beforehand
LAGS = 30  # beyond which even the strongest of them has died away


def stride_noise(strides: np.ndarray, *, successive: bool = True) -> np.ndarray | None:
    """Nearly independent examples of the error in the mean of strides; None if they are too few.

    A cosine transform over the strides gives their mean and then ever faster swings about it. The
    slowest swings vary almost as the mean does, even if strides are alike (Müller and Watson 2015).
    What remains of the difference is corrected as for a first-order autoregression, unless the
    strides are not `successive` but each from its own pass.
    """
    n = len(strides)
    if n < FEWEST_STRIDES:
        return None
    swings = fft.dct(strides.reshape(n, -1).astype(float), axis=0, norm="ortho")[1:]
    kept = min(n - 1, round(2 * np.sqrt(n)))
    power, variances = np.square(swings).sum(axis=1), _cosine_variances(n)
    variances = variances if successive else variances[:1]
    expected = variances[:, 1:]
    misfit = (n - 1) * np.log((power / expected).mean(axis=1) + 1e-300) + np.log(expected).sum(1)
    belief = special.softmax(-dimensions(swings[:kept]) / 2 * misfit)
    scale = belief @ (variances[:, :1] / expected[:, :kept]) / n
    return (swings[:kept] * np.sqrt(scale)[:, None]).reshape(kept, *strides.shape[1:])


@lru_cache(maxsize=256)
def _cosine_variances(n: int) -> np.ndarray:
    """For each of CORRELATIONS, the variances of the n cosine coefficients of a unit series."""
    lags, angles = np.arange(1.0, min(n, LAGS))[:, None], np.pi * np.arange(n) / n
    overlap: np.ndarray = (n - lags) * np.cos(angles * lags)
    overlap[:, 1:] -= np.sin(angles[1:] * lags) / np.sin(angles[1:])
    return 1 + 2 * CORRELATIONS[:, None] ** lags.T @ overlap / n


def distance(difference: np.ndarray, noise: np.ndarray | None, alpha: float) -> dict[str, float]:
    """The length of a difference, and what it would be without the noise, which lengthens it."""
    length = float(np.linalg.norm(difference))
    low = high = corrected = size = np.nan
    if noise is not None:
        noise = noise.reshape(len(noise), -1)
        size = float(np.sqrt(np.square(noise).sum() / len(noise)))
        corrected = np.sqrt(max(length**2 - size**2, 0))
        low = high = length
        if size > 1e-6 * length:
            bounds = _interval(difference.ravel() / size, noise / size, alpha)
            low, high = size * bounds[0], max(size * bounds[1], length)
    return {
        "distance": length,
        "ci_low": low,
        "ci_high": high,
        "distance_corrected": corrected,
        "noise": size,
    }


def _interval(difference: np.ndarray, noise: np.ndarray, alpha: float) -> tuple[float, float]:
    """The true lengths that would not make the observed one surprising, in units of the noise.

    The observed square over its expected value, true² + 1, is taken to have the F distribution
    with the right variances. The upper end is never below the observed length.
    """
    n, ways, square = len(noise), float(dimensions(noise)), float(difference @ difference)
    along = np.square(noise @ difference).mean() / max(square, 1e-300)
    along *= (special.stdtrit(n, alpha / 2) / special.ndtri(alpha / 2)) ** 2  # it is estimated

    def excess(true: float, tail: float) -> float:
        mean = true**2 + 1
        above, below = mean**2 / (2 * true**2 * along + 1 / ways), mean**2 * ways * n
        # Through the beta function, as older SciPy's own F fails with so many degrees of freedom.
        share = above * square / (above * square + below * mean)
        return special.betainc(above / 2, below / 2, share) - tail

    observed = np.sqrt(square)
    low, high = 0.0, observed
    if excess(0, 1 - alpha / 2) > 0:
        low = optimize.brentq(excess, 0, observed, args=(1 - alpha / 2,))
    if excess(observed, alpha / 2) > 0:
        high = optimize.brentq(excess, observed, 2 * observed + 1e3, args=(alpha / 2,))
    return low, high
