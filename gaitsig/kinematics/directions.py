"""Which way is up and which is forward, and how fast the walker goes, from the body alone."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from gaitsig.core.channels import SIDES
from gaitsig.kinematics.landmarks import between, pelvis_path
from gaitsig.kinematics.vectors import Axes, Paths, across, dot, length, seen, typical, unit

_UPRIGHT_DEG = 25.0  # the most that the legs lean, on average, from a vertical axis
_HEADING_WINDOW_S = 2.0
_SPEED_SPAN_S = 1.0  # about a stride, within which the pelvis sways and surges
_FOOT_SPAN_S = 0.1
_SLOWEST_M_PER_S = 0.1


def vertical(body: Paths) -> np.ndarray | None:
    """The laboratory's axis that leads from the feet to the pelvis; if none does, that line."""
    pelvis, feet = between(body, "hip"), _feet(body)
    pelvis = pelvis_path(body) if pelvis is None else pelvis
    if pelvis is None or not feet:
        return None
    rise = unit(np.nansum(pelvis - np.array(feet), axis=(0, 1)))
    if not rise.any():
        return None
    axis = np.abs(rise).argmax()
    if abs(rise[axis]) < np.cos(np.radians(_UPRIGHT_DEG)):
        return rise
    return np.sign(rise[axis]) * np.eye(3)[axis]


def walk_axes(body: Paths, rate_hz: float) -> Axes | None:
    """Forward is level and along the walk, on a treadmill or over ground, and round any turn."""
    pointers = [line for side in SIDES if (line := _pointer(body, side)) is not None]
    feet, pelvis, up = _feet(body), pelvis_path(body), vertical(body)
    if not pointers or pelvis is None or up is None:
        return None
    window = int(np.clip(_HEADING_WINDOW_S * rate_hz, 1, 2 * len(pelvis)))
    forward = unit(across(np.sum([_moving_mean(line, window) for line in pointers], axis=0), up))
    # Feet may point askew. The line along which they pass each other does not.
    apart = across(feet[0] - (feet[1] if len(feet) > 1 else pelvis), up)
    apart -= _moving_mean(apart, window)
    along = _moving_mean(apart * dot(apart, forward)[:, None], window)
    forward = unit(along + 1e-3 * forward)  # while standing, the feet alone decide
    return Axes(forward, up, np.cross(forward, up))


def overground_speed(body: Paths, rate_hz: float) -> float | None:
    """The pelvis's median speed while it travels, in m/s; None on a treadmill or on the spot."""
    pelvis, up = pelvis_path(body), vertical(body)
    if pelvis is None or up is None:
        return None

    def speeds(path: np.ndarray, span_s: float) -> np.ndarray:
        span = int(np.clip(span_s * rate_hz, 1, max(seen(path).sum() * 3 // 4, 1)))
        found = length(across(path[span:] - path[:-span], up)) * rate_hz / span
        return found[np.isfinite(found)]

    travel = speeds(pelvis, _SPEED_SPAN_S)
    feet = np.concatenate([speeds(foot, _FOOT_SPAN_S) for foot in _feet(body)])
    if not len(travel) or not len(feet):
        return None
    speed = typical(travel[travel >= np.quantile(travel, 0.9) / 2])
    # Over ground a foot rests for part of each stride, and swings at about thrice the speed.
    resting, swinging = np.quantile(feet, [0.1, 0.9])
    travels = speed > max(_SLOWEST_M_PER_S, 2 * resting, swinging / 8)
    return speed if travels else None


def foot_line(body: Paths, side: str) -> np.ndarray | None:
    """From the heel to the toe, or else from the ankle."""
    rear, toe = body.get(f"heel_{side}", body.get(f"ankle_{side}")), body.get(f"toe_{side}")
    return None if rear is None or toe is None else toe - rear


def _feet(body: Paths) -> list[np.ndarray]:
    found = (body.get(f"heel_{side}", body.get(f"ankle_{side}")) for side in SIDES)
    return [foot for foot in found if foot is not None]


def _pointer(body: Paths, side: str) -> np.ndarray | None:
    """A line that points forward on the whole: the foot, or else the way that the knee bends."""
    if (foot := foot_line(body, side)) is not None:
        return foot
    hip, knee, ankle = (body.get(f"{joint}_{side}") for joint in ("hip", "knee", "ankle"))
    if hip is None or knee is None or ankle is None:
        return None
    return across(knee - hip, unit(ankle - hip))


def _moving_mean(values: np.ndarray, window: int) -> np.ndarray:
    """Of the known values; 0 where there are none."""
    known = np.isfinite(values)
    total = uniform_filter1d(np.where(known, values, 0.0), window, axis=0, mode="constant")
    share = uniform_filter1d(known.astype(float), window, axis=0, mode="constant")
    return total / np.maximum(share, 0.5 / window)
