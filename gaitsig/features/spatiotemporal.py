"""Times and lengths of each stride, as Wiles et al. (2023) define them.

A stride's step is the one that ends it: from the other foot's heel strike to this foot's.
"""

from collections.abc import Callable

import numpy as np

from gaitsig.core.sides import opposite
from gaitsig.features.ground import Ground
from gaitsig.features.strides import Strides


def stride_time(foot: Strides) -> np.ndarray:
    return foot.end - foot.start


def cadence(foot: Strides) -> np.ndarray:
    return 120 / stride_time(foot)


def step_time(foot: Strides) -> np.ndarray:
    foot.require(other_foot=True)
    return foot.end - foot.other_strike


def stance_time(foot: Strides) -> np.ndarray:
    foot.require(toe_offs=True)
    return foot.off - foot.start


def swing_time(foot: Strides) -> np.ndarray:
    return stride_time(foot) - stance_time(foot)


def double_support_time(foot: Strides) -> np.ndarray:
    """Both spells on two feet together; 0 in running."""
    return _other_on_ground(foot, until=foot.off)


def single_support_time(foot: Strides) -> np.ndarray:
    """Both spells on one foot together."""
    return stance_time(foot) + _other_on_ground(foot, foot.end) - 2 * double_support_time(foot)


def percent(time: Callable[[Strides], np.ndarray]) -> Callable[[Strides], np.ndarray]:
    return lambda foot: 100 * time(foot) / stride_time(foot)


def stride_length(foot: Strides, ground: Ground) -> np.ndarray:
    heel = ground.path(f"heel_{foot.side}")
    return 100 * np.abs(foot.at(heel, foot.end) - foot.at(heel, foot.start))


def stride_speed(foot: Strides, ground: Ground) -> np.ndarray:
    return stride_length(foot, ground) / 100 / stride_time(foot)


def step_length(foot: Strides, ground: Ground) -> np.ndarray:
    """Straight from heel to heel."""
    return np.abs(_step_cm(foot, ground))


def forward_step_length(foot: Strides, ground: Ground) -> np.ndarray:
    return _step_along_other_stride(foot, ground).real


def step_width(foot: Strides, ground: Ground) -> np.ndarray:
    return np.abs(_step_along_other_stride(foot, ground).imag)


def _other_on_ground(foot: Strides, until: np.ndarray) -> np.ndarray:
    """For how long, between this foot's heel strike and `until`."""
    foot.require(toe_offs=True, other_foot=True)
    lands, leaves = np.minimum(foot.other_strike, until), np.minimum(foot.other_off, until)
    down_at_start = foot.other_off < foot.other_strike
    return leaves - lands + down_at_start * (until - foot.start)


def _step_cm(foot: Strides, ground: Ground) -> np.ndarray:
    heel, other = (ground.path(f"heel_{side}") for side in (foot.side, opposite(foot.side)))
    foot.require(other_foot=True)
    return 100 * (foot.at(heel, foot.end) - foot.at(other, foot.other_strike))


def _step_along_other_stride(foot: Strides, ground: Ground) -> np.ndarray:
    """The step, turned so that the line through the other foot's two prints is the real axis."""
    other = ground.path(f"heel_{opposite(foot.side)}")
    line = foot.at(other, foot.next_other_strike) - foot.at(other, foot.other_strike)
    return _step_cm(foot, ground) * np.exp(-1j * np.angle(line))
