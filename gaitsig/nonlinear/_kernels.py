"""The compiled loops of the measures that need no state space."""

import numpy as np
from numba import njit


@njit(cache=True, nogil=True)
def count_matches(templates: np.ndarray, tolerance: float) -> tuple[int, int]:
    """Pairs of rows that match without, and with, their last column. Rows ascend by their first."""
    n, width = templates.shape
    shorter = longer = 0
    for i in range(n):
        for j in range(i + 1, n):
            if templates[j, 0] - templates[i, 0] > tolerance:
                break
            match = True
            for column in range(1, width - 1):
                match &= abs(templates[j, column] - templates[i, column]) <= tolerance
            shorter += match
            longer += match & (abs(templates[j, -1] - templates[i, -1]) <= tolerance)
    return shorter, longer


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def toeplitz_forms(correlation: np.ndarray, x: np.ndarray) -> tuple[float, float, float, float]:
    """log|R|, x′R⁻¹x, e′R⁻¹x and e′R⁻¹e, with e all ones, by the Durbin-Levinson recursion."""
    n = len(x)
    # The predictor's weights are kept in both orders, so that every loop runs forwards and
    # vectorises: newest lag first from the start, and oldest lag first up to the end.
    newest_first, oldest_first = np.zeros(n), np.zeros(n)
    variance, ones_error, explained = 1.0, 1.0, 0.0
    log_det, xx, ex, ee = 0.0, x[0] ** 2, x[0], 1.0
    for t in range(1, n):
        reflection = (correlation[t] - explained) / variance
        weights = oldest_first[n - t :]
        older = weights[1:]
        for j in range(t - 1):
            newest, oldest = newest_first[j], older[j]
            newest_first[j] = newest - reflection * oldest
            older[j] = oldest - reflection * newest
        newest_first[t - 1] = weights[0] = reflection
        predicted = explained = 0.0
        lagged = correlation[1:]
        for j in range(t):
            predicted += weights[j] * x[j]
            explained += weights[j] * lagged[j]
        variance *= 1 - reflection**2
        ones_error *= 1 - reflection
        error = x[t] - predicted
        log_det += np.log(variance)
        xx += error**2 / variance
        ex += error * ones_error / variance
        ee += ones_error**2 / variance
    return log_det, xx, ex, ee
