"""Events from movement alone: joint angles, or foot and pelvis markers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gaitsig.core.channels import SIDES
from gaitsig.core.events import HEEL_STRIKE, TOE_OFF, event_table
from gaitsig.core.trial import Trial
from gaitsig.gait.events.landmarks import forward_direction, landmark
from gaitsig.gait.events.peaks import smooth, stride_peaks

_LEAST_SWING_DEG = 15.0
_LEAST_SWING_M = 0.1
_PEAK_TO_CONTACT_S = 0.03  # in walking, the shank starts back this long before the heel lands
_PUSH_OFF_S = 0.25  # how long before the shank's rearmost moment it may turn fastest
_RUNNING_STRIDE_S = 0.85
_RUNNING_KNEE_DEG = 27.0  # a fifth of a stride after the shank's foremost moment


def events_from_angles(trial: Trial) -> pd.DataFrame:
    """Events from each shank's pitch, or else from hip minus knee flexion, which follows it.

    The heel strikes just after the shank's foremost moment. The toe leaves midway between its
    fastest backward turn and its rearmost moment. That rule fails in running, where the shank goes
    on back far into swing, so a run gets heel strikes only.
    """
    rows = []
    rate_hz = trial.rate_hz
    for side in SIDES:
        for pitch in _shank_pitches(trial.signals, side):
            pitch = smooth(pitch, rate_hz)
            foremost = stride_peaks(pitch, rate_hz, _LEAST_SWING_DEG)
            if len(foremost):
                rows += [(at / rate_hz + _PEAK_TO_CONTACT_S, side, HEEL_STRIKE) for at in foremost]
                if not _is_running(trial, side, foremost):
                    rows += [(at / rate_hz, side, TOE_OFF) for at in _toe_offs(pitch, rate_hz)]
                break
    last_s = (len(trial.signals) - 1) / rate_hz
    return event_table([row for row in rows if row[0] <= last_s], "angles")


def _shank_pitches(signals: pd.DataFrame, side: str) -> Iterator[np.ndarray]:
    shank, hip, knee = (f"{stem}_{side}" for stem in ["shank_pitch", "hip_flexion", "knee_flexion"])
    if shank in signals:
        yield signals[shank].to_numpy(float)
    if hip in signals and knee in signals:
        flexions = signals[hip].to_numpy(float), signals[knee].to_numpy(float)
        # With one sensor dead, the other's peaks would pass for heel strikes.
        if all(np.nanmax(np.abs(np.diff(f)), initial=0) > 0 for f in flexions):
            yield flexions[0] - flexions[1]


def _is_running(trial: Trial, side: str, strikes: np.ndarray) -> bool:
    """Quick strides, on a knee that bends deeply under load if the knee is known."""
    stride = np.median(np.diff(strikes)) if len(strikes) > 1 else np.inf
    if stride > _RUNNING_STRIDE_S * trial.rate_hz:
        return False
    if (name := f"knee_flexion_{side}") not in trial.signals:
        return True
    loaded = trial.signals[name].iloc[(strikes[:-1] + 0.2 * np.diff(strikes)).astype(int)]
    return not loaded.median() < _RUNNING_KNEE_DEG


def _toe_offs(pitch: np.ndarray, rate_hz: float) -> np.ndarray:
    rearmost = stride_peaks(-pitch, rate_hz, _LEAST_SWING_DEG)
    before = rearmost.astype(int)[:, None] - np.arange(round(_PUSH_OFF_S * rate_hz) + 1)
    velocity = np.gradient(pitch)
    velocity[0] = np.nan  # so that a search past the start counts as a gap
    searched = velocity[before.clip(0)]
    fastest = rearmost.astype(int) - np.nan_to_num(searched, nan=np.inf).argmin(axis=1)
    return ((rearmost + fastest) / 2)[np.isfinite(velocity[(fastest - 1).clip(0)])]


def events_from_markers(trial: Trial) -> pd.DataFrame:
    """The heel strikes when furthest ahead of the pelvis; the toe leaves when furthest behind.

    Notes:
        Zeni et al. (2008) take a fixed laboratory axis as forward. Here it is found from the feet,
        moment by moment, so that any axes and a turning path will do.
    """
    pelvis = landmark(trial.markers, "pelvis")
    forward = None if pelvis is None else forward_direction(trial.markers, trial.rate_hz)
    if forward is None:
        return event_table(source="markers")
    rows = []
    for side in SIDES:
        for part, sign, kind in [("heel", 1, HEEL_STRIKE), ("toe", -1, TOE_OFF)]:
            if (position := landmark(trial.markers, part, side)) is not None:
                ahead = smooth(((position - pelvis) * forward).sum(axis=1), trial.rate_hz)
                peaks = stride_peaks(sign * ahead, trial.rate_hz, _LEAST_SWING_M)
                rows += [(at / trial.rate_hz, side, kind) for at in peaks]
    return event_table(rows, "markers")
