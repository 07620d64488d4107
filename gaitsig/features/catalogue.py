"""Which stride measures there are, and how they make the published feature sets."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from gaitsig.core.channels import JOINTS, SIDES
from gaitsig.features import joints
from gaitsig.features import spatiotemporal as st


class Measure(NamedTuple):
    """A value for each stride. `compute` takes the strides, and the ground if `on_ground`."""

    unit: str
    compute: Callable[..., np.ndarray]
    on_ground: bool = False


class Feature(NamedTuple):
    """A measure summarised over one foot's strides, or over both feet's."""

    measure: str
    sides: tuple[str, ...]
    summary: Literal["mean", "sd"] = "mean"


_JOINT_MEASURES = {
    f"{joint}_{name}": Measure(unit, partial(compute, joint=joint))
    for joint in JOINTS
    for name, unit, compute in [
        ("peak_flexion", "deg", joints.peak_flexion),
        ("peak_extension", "deg", joints.peak_extension),
        ("range", "deg", joints.range_of_motion),
        ("velocity", "deg_per_s", joints.velocity),
    ]
}
MEASURES = {
    "cadence": Measure("steps_per_min", st.cadence),
    "step_time": Measure("s", st.step_time),
    "step_length": Measure("cm", st.step_length, on_ground=True),
    "step_width": Measure("cm", st.step_width, on_ground=True),
    "stride_length": Measure("cm", st.stride_length, on_ground=True),
    "stride_time": Measure("s", st.stride_time),
    "stance_time": Measure("s", st.stance_time),
    "swing_time": Measure("s", st.swing_time),
    "single_support_time": Measure("s", st.single_support_time),
    "double_support_time": Measure("s", st.double_support_time),
    "stance": Measure("pct", st.percent(st.stance_time)),
    "swing": Measure("pct", st.percent(st.swing_time)),
    "single_support": Measure("pct", st.percent(st.single_support_time)),
    "double_support": Measure("pct", st.percent(st.double_support_time)),
    "stride_speed": Measure("m_per_s", st.stride_speed, on_ground=True),
    **_JOINT_MEASURES,
    "forward_step_length": Measure("cm", st.forward_step_length, on_ground=True),
    "peak_trailing_limb_angle": Measure("deg", joints.peak_trailing_limb_angle),
    "peak_hip_hike": Measure("deg", joints.peak_hip_hike),
    "terminal_double_support": Measure("s", joints.terminal_double_support),
    "ankle_at_heel_strike": Measure("deg", joints.ankle_at_heel_strike),
    "ankle_at_toe_off": Measure("deg", joints.ankle_at_toe_off),
    "knee_at_midstance": Measure("deg", joints.knee_at_midstance),
    "peak_anterior_grf": Measure("bw", partial(joints.kinetic_peak, stem="grf_anterior")),
    "push_off_integral": Measure("bw_s", joints.push_off_integral),
    "peak_ankle_moment": Measure(
        "nm_per_kg", partial(joints.kinetic_peak, stem="ankle_moment_sagittal")
    ),
    "peak_ankle_power": Measure(
        "w_per_kg", partial(joints.kinetic_peak, stem="ankle_power_sagittal")
    ),
}


def _pooled(*measures: str) -> dict[str, Feature]:
    return {f"{name}_{MEASURES[name].unit}": Feature(name, SIDES) for name in measures}


def _sided(*measures: str) -> dict[str, Feature]:
    return {
        f"{name}_{side}_{MEASURES[name].unit}": Feature(name, (side,))
        for name in measures
        for side in SIDES
    }


_SPATIOTEMPORAL = (
    _pooled("cadence", "step_time")
    | _sided("step_length", "step_width", "stride_length")
    | _sided("stride_time", "stance_time", "swing_time")
    | _pooled("single_support_time", "double_support_time")
    | _sided("stance", "swing")
    | _pooled("single_support", "double_support")
    | _sided("stride_speed")
)
_JOINT_FEATURES = {
    f"{name}_{summary}_{side}_{measure.unit}": Feature(name, (side,), summary)
    for name, measure in _JOINT_MEASURES.items()
    for summary in ("mean", "sd")
    for side in SIDES
}
_DISCRETE = (
    _sided("forward_step_length", "peak_trailing_limb_angle", "peak_hip_hike")
    | _sided("terminal_double_support", "stance_time", "swing_time")
    | _sided("ankle_at_heel_strike", "ankle_at_toe_off", "knee_at_midstance")
    | _sided("peak_anterior_grf", "push_off_integral", "peak_ankle_moment", "peak_ankle_power")
)

STRIDE_FEATURES = _SPATIOTEMPORAL | _JOINT_FEATURES | _DISCRETE
SPEED, DISTANCE = "average_speed_m_per_s", "distance_m"  # of the whole trial, not of strides

FEATURE_SETS = {
    "gaitprint": (*_SPATIOTEMPORAL, SPEED, DISTANCE, *_JOINT_FEATURES),
    "discrete": tuple(_DISCRETE),
}
