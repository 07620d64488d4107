"""Events from movement alone: joint angles, or foot and pelvis markers.

A run gets heel strikes only. Its leg goes on backwards far into swing, so the rules for toe-off,
which are those of walking, would come a fifth of a stride late.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gaitsig.core.channels import SIDES
from gaitsig.core.events import HEEL_STRIKE, TOE_OFF, event_table
from gaitsig.core.trial import Trial
from gaitsig.gait.events.peaks import smooth, stride_peaks
from gaitsig.kinematics.directions import walk_axes
from gaitsig.kinematics.landmarks import label, locate, paths_of, pelvis_path
from gaitsig.kinematics.vectors import Paths

_LEAST_SWING_DEG = 15.0
_LEAST_SWING_M = 0.1
_PEAK_TO_CONTACT_S = 0.03  # in walking, the leg starts back this long before the heel lands
_PUSH_OFF_S = 0.25  # how long before the shank's rearmost moment it may turn fastest
_CLEAR_S = 0.04
_RUNNING_STRIDE_S = 0.85
_RUNNING_KNEE_DEG = 27.0  # a fifth of a stride after the leg's foremost moment


def events_from_angles(trial: Trial) -> pd.DataFrame:
    """Events from each shank's pitch, or else from hip minus knee flexion, which follows it.

    The heel strikes just after the shank's foremost moment. The toe leaves midway between its
    fastest backward turn and its rearmost moment.
    """
    rows = []
    for side in SIDES:
        for pitch in _shank_pitches(trial.signals, side):
            pitch = smooth(pitch, trial.rate_hz)
            foremost = stride_peaks(pitch, trial.rate_hz, _LEAST_SWING_DEG)
            if len(foremost):
                rows += _rows(trial, side, foremost, _toe_offs(pitch, trial.rate_hz))
                break
    return event_table(rows, "angles")


def events_from_markers(trial: Trial) -> pd.DataFrame:
    """The heel strikes just after it is furthest ahead of the pelvis; the toe leaves when rearmost.

    Notes:
        Zeni et al. (2008) take a fixed laboratory axis as forward. Here it is found from the feet,
        moment by moment, so that any axes and a turning path will do. They also put the strike at
        the peak itself, which comes before contact.
    """
    body = body_of(trial.markers)
    pelvis, walk = pelvis_path(body), walk_axes(body, trial.rate_hz)
    if pelvis is None or walk is None:
        return event_table(source="markers")

    def furthest(part: str, side: str, direction: np.ndarray) -> np.ndarray:
        if (position := body.get(f"{part}_{side}")) is None:
            return np.empty(0)
        reach = smooth(((position - pelvis) * direction).sum(axis=1), trial.rate_hz)
        return stride_peaks(reach, trial.rate_hz, _LEAST_SWING_M)

    rows, forward = [], walk.forward
    for side in SIDES:
        rows += _rows(trial, side, furthest("heel", side, forward), furthest("toe", side, -forward))
    return event_table(rows, "markers")


def body_of(markers: pd.DataFrame) -> Paths:
    """The path of each landmark that a trial's table of markers shows."""
    paths = paths_of(markers.columns, markers.to_numpy())
    return locate(paths, label(paths))


def _rows(
    trial: Trial, side: str, foremost: np.ndarray, toe_offs: np.ndarray
) -> list[tuple[float, str, str]]:
    """One foot's events, from moments counted in samples."""
    strikes_s = foremost / trial.rate_hz + _PEAK_TO_CONTACT_S
    rows = [(s, side, HEEL_STRIKE) for s in strikes_s if s <= trial.duration_s - 1 / trial.rate_hz]
    if _is_running(trial, side, foremost):
        return rows
    return rows + [(at / trial.rate_hz, side, TOE_OFF) for at in toe_offs]


def _is_running(trial: Trial, side: str, strikes: np.ndarray) -> bool:
    """Quick strides, on a knee that bends deeply under load if the knee is known."""
    stride = np.median(np.diff(strikes)) if len(strikes) > 1 else np.inf
    if stride > _RUNNING_STRIDE_S * trial.rate_hz:
        return False
    if (name := f"knee_flexion_{side}") not in trial.signals:
        return True
    loaded = trial.signals[name].iloc[(strikes[:-1] + 0.2 * np.diff(strikes)).astype(int)]
    return not loaded.median() < _RUNNING_KNEE_DEG


def _shank_pitches(signals: pd.DataFrame, side: str) -> Iterator[np.ndarray]:
    shank, hip, knee = (f"{stem}_{side}" for stem in ["shank_pitch", "hip_flexion", "knee_flexion"])
    if shank in signals:
        yield signals[shank].to_numpy(float)
    if hip in signals and knee in signals:
        flexions = signals[hip].to_numpy(float), signals[knee].to_numpy(float)
        # With one sensor dead, the other's peaks would pass for heel strikes.
        if all(np.nanmax(np.abs(np.diff(f)), initial=0) > 0 for f in flexions):
            yield flexions[0] - flexions[1]


def _toe_offs(pitch: np.ndarray, rate_hz: float) -> np.ndarray:
    rearmost = stride_peaks(-pitch, rate_hz, _LEAST_SWING_DEG)
    before = rearmost.astype(int)[:, None] - np.arange(round(_PUSH_OFF_S * rate_hz) + 1)
    velocity = np.gradient(pitch)
    velocity[0] = np.nan  # so that a search past the start counts as a gap
    searched = velocity[before.clip(0)]
    fastest = rearmost.astype(int) - np.nan_to_num(searched, nan=np.inf).argmin(axis=1)
    # Just after a gap, smoothing across it makes a fastest moment that never was.
    lead = fastest[:, None] - np.arange(1, max(1, round(_CLEAR_S * rate_hz)) + 1)
    return ((rearmost + fastest) / 2)[np.isfinite(velocity[lead.clip(0)]).all(axis=1)]
