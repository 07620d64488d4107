"""The once-a-stride peaks of a signal that may hold gaps, noise and standing."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, peak_prominences

from gaitsig.gait.repair import fill_short_gaps

_SMOOTHING_S = 0.015  # a Gaussian's SD: half power at 9 Hz
_BRIDGED_S = 0.05
_LONGEST_SEARCH_S = 10.0  # about a peak, for its base


def bridge(signal: np.ndarray, rate_hz: float) -> np.ndarray:
    """Fill gaps of up to 50 ms. Longer ones stay."""
    return fill_short_gaps(signal[:, None], max(1, int(_BRIDGED_S * rate_hz)))[0][:, 0]


def smooth(signal: np.ndarray, rate_hz: float) -> np.ndarray:
    """Low-pass without delay, and without widening the gaps that `bridge` leaves."""
    signal = bridge(signal, rate_hz)
    known = np.isfinite(signal)
    if known.any() and not known.all():
        signal = np.interp(np.arange(len(signal)), np.flatnonzero(known), signal[known])
    smoothed = gaussian_filter1d(signal, _SMOOTHING_S * rate_hz, mode="nearest")
    return np.where(known, smoothed, np.nan)


def stride_peaks(signal: np.ndarray, rate_hz: float, least_swing: float) -> np.ndarray:
    """Where a smoothed signal peaks after a swing of at least `least_swing`, in samples."""
    known = signal[np.isfinite(signal)]
    if len(known) < 3:
        return np.empty(0)
    low, high = np.percentile(known, [2, 98])
    swing = max(least_swing, 0.35 * (high - low))
    padded = np.pad(signal, 1, constant_values=np.nan)
    window = int(_LONGEST_SEARCH_S * rate_hz) + 2
    peaks, _ = find_peaks(np.nan_to_num(padded, nan=low), prominence=swing, wlen=window)
    peaks = peaks[np.isfinite(padded[peaks - 1] + padded[peaks + 1])]

    # Beside a gap or an end, part of the swing is unseen: there a peak must be of the usual height.
    seen = peak_prominences(np.nan_to_num(padded, nan=known.max() + 1), peaks, window)[0]
    sure = seen >= swing
    if not sure.any():
        return np.empty(0)
    usual = padded[peaks] > np.median(padded[peaks[sure]]) - 0.3 * swing
    peaks = peaks[sure | (usual & (seen > 0.02 * swing))]

    before, at, after = padded[peaks - 1], padded[peaks], padded[peaks + 1]
    return peaks - 1 + 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-12)
