"""From landmarks on the skin to the pelvis's axes and the centres of the joints."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gaitsig.core.channels import SIDES
from gaitsig.kinematics.landmarks import between, fullest
from gaitsig.kinematics.vectors import Axes, Paths, across, dot, length, typical, unit

RIGHTWARD = {"l": -1, "r": 1}
LEG_M = (0.25, 1.3)  # from hip to ankle, of a toddler and of a giant

_USUAL_LEG_M = 0.85
_INSIDE_KNEE, _INSIDE_ANKLE = 0.07, 0.05  # from marker to centre, in leg lengths
_LEAST_LEVER = 0.03  # of a thigh marker about the thigh's axis, in leg lengths
_MOST_TWIST = np.radians(25)


class Leg(NamedTuple):
    hip: np.ndarray
    knee: np.ndarray
    ankle: np.ndarray


def bone_lengths(body: Paths, side: str) -> list[np.ndarray]:
    """Of the thigh and the shank in each frame, along the markers; none without a whole leg."""
    top = f"asis_{side}" if f"asis_{side}" in body else f"hip_{side}"
    chain = [body[name] for name in (top, f"knee_{side}", f"ankle_{side}") if name in body]
    return [length(lower - upper) for upper, lower in pairwise(chain)] if len(chain) == 3 else []


def leg_length(body: Paths) -> float:
    """Roughly; NaN without a whole leg."""
    legs = (bone_lengths(body, side) for side in SIDES)
    return typical(np.array([sum(map(typical, bones)) for bones in legs if bones]))


def back_of_pelvis(body: Paths) -> np.ndarray | None:
    paths = [path for path in (between(body, "psis"), body.get("sacrum")) if path is not None]
    return None if (best := fullest(paths)) is None else paths[best]


def has_pelvis(body: Paths) -> bool:
    return between(body, "asis") is not None and back_of_pelvis(body) is not None


def pelvis_axes(body: Paths, up: np.ndarray) -> Axes:
    """In the plane of the iliac spines. `up` only says which face of that plane is the upper."""
    right = unit(body["asis_r"] - body["asis_l"])
    forward = unit(across(body["asis_r"] - back_of_pelvis(body), right))
    normal = np.cross(right, forward)
    return Axes(forward, normal * np.copysign(1, typical(normal @ up)), right)


def hip_centre(body: Paths, pelvis: Axes, side: str) -> np.ndarray:
    """By the regression on the pelvis's width and depth of Harrington et al. (2007)."""
    front, back = between(body, "asis"), back_of_pelvis(body)
    assert front is not None and back is not None
    width = typical(length(body["asis_r"] - body["asis_l"]))
    depth = typical(length(front - back))
    leg = leg_length(body)
    metre = leg / _USUAL_LEG_M if leg < LEG_M[0] or leg > LEG_M[1] else 1  # in a wrong unit
    return (
        front
        - (0.24 * depth + 0.0099 * metre) * pelvis.forward
        - (0.30 * width + 0.0109 * metre) * pelvis.up
        + (0.33 * width + 0.0073 * metre) * pelvis.right * RIGHTWARD[side]
    )


def leg_under_skin(body: Paths, pelvis: Axes, side: str) -> Leg:
    """The knee's and ankle's centres lie inward of their lateral markers."""
    hip, knee, ankle = hip_centre(body, pelvis, side), body[f"knee_{side}"], body[f"ankle_{side}"]
    size = typical(length(knee - hip)) + typical(length(ankle - knee))
    thigh = unit(knee - hip)
    outward = unit(across(pelvis.right * RIGHTWARD[side], thigh))
    if (marker := body.get(f"thigh_{side}")) is not None:
        outward = _turned_with(across(marker - hip, thigh) / size, outward, thigh)
    outward = unit(across(outward, unit(knee - _INSIDE_KNEE * size * outward - hip)))
    return Leg(hip, knee - _INSIDE_KNEE * size * outward, ankle - _INSIDE_ANKLE * size * outward)


def _turned_with(lever: np.ndarray, outward: np.ndarray, thigh: np.ndarray) -> np.ndarray:
    """A marker on the thigh shows how it twists. Its mean bearing is only where it was stuck."""
    if not typical(length(lever)) > _LEAST_LEVER:
        return outward
    normal = np.cross(thigh, outward)
    bearing = dot(lever, outward) + 1j * dot(lever, normal)
    known = np.flatnonzero(np.isfinite(bearing))
    twist = np.angle(bearing[known] * bearing[known].sum().conjugate())
    twist = np.interp(np.arange(len(lever)), known, twist.clip(-_MOST_TWIST, _MOST_TWIST))
    return np.cos(twist)[:, None] * outward + np.sin(twist)[:, None] * normal
