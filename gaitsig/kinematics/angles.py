"""The angles of the legs and pelvis from landmarks, in gaitsig's names and signs."""

from dataclasses import dataclass, field

import numpy as np

from gaitsig.core.channels import SIDES
from gaitsig.kinematics.directions import foot_line, vertical, walk_axes
from gaitsig.kinematics.skeleton import RIGHTWARD, Leg, has_pelvis, leg_under_skin, pelvis_axes
from gaitsig.kinematics.vectors import (
    Axes,
    Paths,
    across,
    dot,
    elevation_deg,
    length,
    seen,
    typical,
    unit,
)

_STRETCH = 0.3  # a segment that changes its length by more than this has a wrong marker
_NEED_DEPTH = ("hip_abduction", "foot_progression")


@dataclass
class Angles:
    """Channels in degrees, and what their user should know.

    Attributes:
        source: "markers", "joint_centres" or "segment_poses".
        mirrored: The axes are left-handed, or else left and right are swapped.
        flat: The points lie in a picture, so there are only sagittal angles.
        n_stretched: Frames that became gaps because a segment changed its length.
    """

    source: str
    channels: dict[str, np.ndarray] = field(default_factory=dict)
    mirrored: bool = False
    flat: bool = False
    n_stretched: int = 0


def lacking(body: Paths) -> list[str]:
    """The landmarks that both legs' sagittal angles would still need."""
    stems = ["knee", "ankle", "toe"]
    if has_pelvis(body):
        top = []
    elif body.keys() & {"hip_l", "hip_r"}:
        top = ["hip_l", "hip_r"]
    else:
        top = ["asis_l", "asis_r", *([] if "sacrum" in body else ["psis_l", "psis_r"])]
    wanted = [*top, *(f"{stem}_{side}" for stem in stems for side in SIDES)]
    return [name for name in wanted if name not in body]


def from_landmarks(body: Paths, rate_hz: float, standing: Paths | None = None) -> Angles:
    """Of each leg that has a hip, a knee and an ankle.

    Without the iliac spines, those three are taken as joint centres, and the pelvis as upright.
    With `standing`, the positions in a static trial, a foot is level as it stood then.
    """
    if (walk := walk_axes(body, rate_hz)) is None:
        return Angles("")
    flat = _is_flat(body)
    skin = has_pelvis(body) and not flat
    angles = Angles("markers" if skin else "joint_centres", flat=flat)
    pelvis = walk
    if skin or (body.keys() >= {"hip_l", "hip_r"} and not flat):
        pelvis = pelvis_axes(body, walk.up) if skin else _upright(body, walk)
    if typical(dot(pelvis.right, walk.right)) < 0:
        angles.mirrored, walk = True, walk._replace(right=-walk.right)
    stretched = np.zeros(len(walk.forward), bool)
    for side in SIDES:
        if not (lines := _segments(body, side, pelvis if skin else None)):
            continue
        for line in () if flat else lines.values():  # in a picture, lengths change anyway
            wrong = np.abs(length(line) / typical(length(line)) - 1) > _STRETCH
            line[wrong], stretched = np.nan, stretched | wrong
        pitch = _standing_pitch(standing or {}, body, side)
        for name, values in _leg_angles(lines, pelvis, walk, side, pitch).items():
            if pelvis is not walk or name not in _NEED_DEPTH:
                angles.channels[f"{name}_{side}"] = values
    if skin and angles.channels:
        angles.channels |= pelvis_angles(pelvis, walk)
    angles.n_stretched = int(stretched.sum())
    return angles


def pelvis_angles(pelvis: Axes, walk: Axes) -> dict[str, np.ndarray]:
    """Rotation, then obliquity, then tilt: the order that matches the clinical terms."""
    level = unit(across(pelvis.right, walk.up))
    rotation, obliquity = elevation_deg(level, walk.forward), elevation_deg(pelvis.right, walk.up)
    tilt = np.degrees(np.arctan2(-dot(pelvis.forward, walk.up), dot(pelvis.up, walk.up)))
    angles = {"pelvic_tilt": tilt}
    for side, sign in RIGHTWARD.items():
        angles[f"pelvic_obliquity_{side}"] = sign * obliquity
        angles[f"pelvic_rotation_{side}"] = sign * rotation
    return angles


def _segments(body: Paths, side: str, pelvis: Axes | None) -> Paths:
    """The lines along a leg. With a `pelvis` from the skin, the other landmarks lie there too."""
    joints = [f"{joint}_{side}" for joint in Leg._fields]
    if not body.keys() >= {*joints[1 if pelvis else 0 :]}:
        return {}
    leg = leg_under_skin(body, pelvis, side) if pelvis else Leg(*(body[name] for name in joints))
    lines = {"thigh": leg.knee - leg.hip, "shank": leg.ankle - leg.knee}
    return lines if (foot := foot_line(body, side)) is None else lines | {"foot": foot}


def _leg_angles(
    lines: Paths, pelvis: Axes, walk: Axes, side: str, standing_pitch: float
) -> dict[str, np.ndarray]:
    """Flexions are about the pelvis's mediolateral axis, and pitches about that of the walk."""
    thigh, shank = pelvis.swing_deg(lines["thigh"]), pelvis.swing_deg(lines["shank"])
    angles = {
        "hip_flexion": thigh,
        "hip_abduction": elevation_deg(lines["thigh"], RIGHTWARD[side] * pelvis.right),
        "knee_flexion": thigh - shank,
        "thigh_pitch": walk.swing_deg(lines["thigh"]),
        "shank_pitch": walk.swing_deg(lines["shank"]),
    }
    if (foot := lines.get("foot")) is not None:
        angles["ankle_dorsiflexion"] = pelvis.swing_deg(foot) - 90 - standing_pitch - shank
        angles["foot_pitch"] = walk.swing_deg(foot) - 90 - standing_pitch
        angles["foot_progression"] = elevation_deg(foot, RIGHTWARD[side] * walk.right)
    return {name: (values + 180) % 360 - 180 for name, values in angles.items()}


def _standing_pitch(standing: Paths, body: Paths, side: str) -> float:
    """Heel and toe markers are seldom at one height."""
    alike = {name: point[None] for name, point in standing.items() if name in body}
    foot, up = foot_line(alike, side), vertical(alike)
    if foot is None or up is None or (f"heel_{side}" in body) != (f"heel_{side}" in alike):
        return 0.0
    return float(elevation_deg(foot, up)[0])


def _upright(body: Paths, walk: Axes) -> Axes:
    """A pelvis of no tilt through both hips."""
    right = unit(body["hip_r"] - body["hip_l"])
    up = unit(across(walk.up, right))
    forward = np.cross(up, right)
    return Axes(forward * np.copysign(1, typical(dot(forward, walk.forward))), up, right)


def _is_flat(body: Paths) -> bool:
    """Whether nothing moves along one direction, as when depth is zero or assumed."""
    known = [path[seen(path)] for path in body.values()]
    moves = np.concatenate([path - path.mean(axis=0) for path in known if len(path)])
    least, _, most = np.linalg.eigvalsh(moves.T @ moves)
    return bool(least < 1e-10 * most)
