"""What the joints and the ground reaction do in each stride."""

import numpy as np

from gaitsig.core.channels import JOINT_ANGLES
from gaitsig.core.errors import Unsupported
from gaitsig.features.strides import Strides
from gaitsig.gait.events.kinematic import body_of
from gaitsig.gait.events.peaks import smooth
from gaitsig.gait.events.sources import LOADED_N, vertical_force_n
from gaitsig.kinematics.directions import walk_axes

_SURE_STANCE = 0.2  # share of the stride at which a walker or a runner bears weight
_LOADED_NM_PER_KG = 0.15  # the foot's own weight makes about 0.02


def peak_flexion(foot: Strides, joint: str) -> np.ndarray:
    return foot.peak(_flexion(foot, joint), foot.start, foot.end)


def peak_extension(foot: Strides, joint: str) -> np.ndarray:
    """Positive in extension, so negative for a knee that never straightens."""
    return foot.peak(-_flexion(foot, joint), foot.start, foot.end)


def range_of_motion(foot: Strides, joint: str) -> np.ndarray:
    return peak_flexion(foot, joint) + peak_extension(foot, joint)


def velocity(foot: Strides, joint: str) -> np.ndarray:
    """The mean absolute angular velocity, smoothed so that it does not measure the noise."""
    rate_hz = foot.trial.rate_hz
    speed = np.abs(np.gradient(smooth(_flexion(foot, joint), rate_hz))) * rate_hz
    return foot.integral(speed, foot.start, foot.end) / (foot.end - foot.start)


def ankle_at_heel_strike(foot: Strides) -> np.ndarray:
    return foot.at(_flexion(foot, "ankle"), foot.start)


def ankle_at_toe_off(foot: Strides) -> np.ndarray:
    foot.require(toe_offs=True)
    return foot.at(_flexion(foot, "ankle"), foot.off)


def knee_at_midstance(foot: Strides) -> np.ndarray:
    foot.require(toe_offs=True)
    return foot.at(_flexion(foot, "knee"), (foot.start + foot.off) / 2)


def peak_hip_hike(foot: Strides) -> np.ndarray:
    """The highest that this side of the pelvis tilts during swing."""
    foot.require(toe_offs=True)
    return foot.peak(foot.channel("pelvic_obliquity"), foot.off, foot.end)


def peak_trailing_limb_angle(foot: Strides) -> np.ndarray:
    """How far behind the vertical the leg reaches in stance."""
    foot.require(toe_offs=True)
    return foot.peak(_trailing_angle(foot), foot.start, foot.off)


def terminal_double_support(foot: Strides) -> np.ndarray:
    """From the other foot's heel strike to this foot's toe-off; 0 in running."""
    foot.require(toe_offs=True, other_foot=True)
    return np.maximum(foot.off - foot.other_strike, 0)


def kinetic_peak(foot: Strides, stem: str) -> np.ndarray:
    return _on_plate(foot, foot.peak(foot.channel(stem), foot.start, foot.end))


def push_off_integral(foot: Strides) -> np.ndarray:
    """The forward ground reaction's impulse during terminal double support."""
    forward = foot.channel("grf_anterior").clip(0)
    foot.require(toe_offs=True, other_foot=True)
    return _on_plate(foot, foot.integral(forward, foot.other_strike, foot.off))


def _flexion(foot: Strides, joint: str) -> np.ndarray:
    return foot.channel(JOINT_ANGLES[joint][0])


def _on_plate(foot: Strides, values: np.ndarray) -> np.ndarray:
    """Blank the strides that missed the force plates: their zeros are no measurements."""
    signals = foot.trial.signals
    if (force_n := vertical_force_n(signals, foot.side)) is not None:
        bearing = foot.at(force_n, foot.start + _SURE_STANCE * (foot.end - foot.start)) > LOADED_N
    elif f"ankle_moment_sagittal_{foot.side}" in signals:
        moment = foot.channel("ankle_moment_sagittal")
        bearing = foot.peak(moment, foot.start, foot.end) > _LOADED_NM_PER_KG
    else:
        return values
    return np.where(bearing, values, np.nan)


def _trailing_angle(foot: Strides) -> np.ndarray:
    """Of the line from hip to toe markers, or else from hip to ankle by the segments' pitches."""
    body, hip, toe = body_of(foot.trial.markers), f"hip_{foot.side}", f"toe_{foot.side}"
    if hip in body and toe in body and (walk := walk_axes(body, foot.trial.rate_hz)):
        return -walk.swing_deg(body[toe] - body[hip])
    try:
        # Thigh and shank are about as long as each other.
        return -(foot.channel("thigh_pitch") + foot.channel("shank_pitch")) / 2
    except Unsupported as error:
        raise Unsupported(
            "The trial has neither hip and toe markers nor thigh and shank pitches."
        ) from error
