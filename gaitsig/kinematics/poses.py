"""Joint angles from the rotations of the segments, as markerless systems give them."""

import re

import numpy as np
from scipy.spatial.transform import Rotation

from gaitsig.core.channels import JOINT_ANGLES, SIDES
from gaitsig.kinematics.angles import Angles, pelvis_angles
from gaitsig.kinematics.directions import walk_axes
from gaitsig.kinematics.skeleton import RIGHTWARD
from gaitsig.kinematics.vectors import Axes, Paths, dot, elevation_deg, unit

# A pose is (frames, 3, 3): its columns are a segment's own axes, along those of the laboratory.
Poses = dict[str, np.ndarray]

_CHAIN = {"hip": ("pelvis", "thigh"), "knee": ("thigh", "shank"), "ankle": ("shank", "foot")}
_NAME = re.compile(r"(?:([lr])(?:eft|ight)?)?(pelvis|thigh|shank|foot)(?:4x4)?")
# The 24 ways to rename three axes, beginning with no change.
_RENAMINGS = np.array(sorted(Rotation.create_group("O").as_matrix().round(), key=np.trace)[::-1])


def from_poses(poses: Poses, body: Paths, rate_hz: float) -> Angles:
    """Cardan angles in the order flexion, abduction, rotation. `body` holds the joints' centres."""
    named = {_NAME.fullmatch(re.sub(r"[\W_]", "", name.casefold())): p for name, p in poses.items()}
    given = {(name[2], name[1]): p for name, p in named.items() if name and np.isfinite(p).any()}
    angles, walk = Angles("segment_poses"), walk_axes(body, rate_hz)
    pelvis = _anatomical(given["pelvis", None], walk) if ("pelvis", None) in given else None
    for side in SIDES:
        segments = {"pelvis": pelvis} if pelvis else {}
        for joint, (upper, lower) in _CHAIN.items():
            if (lower, side) not in given:
                continue
            near = segments.get(upper, walk)
            if near and (top := f"{joint}_{side}") in body and (end := _end(lower, side)) in body:
                near = near._replace(up=unit(body[top] - body[end]))
            segments[lower] = _anatomical(given[lower, side], near)
            if upper in segments:
                three = _cardan(segments[upper], segments[lower], joint, RIGHTWARD[side])
                names = (f"{stem}_{side}" for stem in JOINT_ANGLES[joint])
                angles.channels |= dict(zip(names, three, strict=True))
        if walk and "foot" in segments:
            outward = RIGHTWARD[side] * walk.right
            angles.channels[f"foot_progression_{side}"] = elevation_deg(
                segments["foot"].forward, outward
            )
    if walk and pelvis:
        angles.channels |= pelvis_angles(pelvis, walk)
    return angles


def _end(segment: str, side: str) -> str:
    return {"thigh": f"knee_{side}", "shank": f"ankle_{side}"}.get(segment, "")


def _anatomical(pose: np.ndarray, near: Axes | None) -> Axes:
    """Programs name a segment's axes differently, so take those that lie nearest to `near`.

    With nothing to go by, X is right, Y forward and Z up, as in Theia and Visual3D.
    """
    if near:
        right, up = (
            np.nansum(pose * line[..., None], axis=(0, 1)) for line in (near.right, near.up)
        )
        pose = pose @ _RENAMINGS[(_RENAMINGS[:, :, 0] @ right + _RENAMINGS[:, :, 2] @ up).argmax()]
    return Axes(forward=pose[:, :, 1], up=pose[:, :, 2], right=pose[:, :, 0])


def _cardan(upper: Axes, lower: Axes, joint: str, rightward: int) -> list[np.ndarray]:
    swing = upper.swing_deg(-lower.up)
    abduction = elevation_deg(-lower.up, rightward * upper.right)
    turn = np.arctan2(dot(lower.forward, upper.right), dot(lower.right, upper.right))
    return [
        -swing if joint == "knee" else swing,
        -abduction if joint == "ankle" else abduction,  # inversion turns the sole inward
        rightward * np.degrees(turn),
    ]
