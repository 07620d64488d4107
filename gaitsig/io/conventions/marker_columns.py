"""Between markers and columns: a table may hold markers, and a channel may be a coordinate."""

import re

import numpy as np

from gaitsig.core.channels import SIDES
from gaitsig.io.conventions.motion_capture import add_marker, metres_per
from gaitsig.io.conventions.names import stated_unit
from gaitsig.io.conventions.options import ReadOptions
from gaitsig.io.conventions.raw import Raw
from gaitsig.io.tables.text import compact
from gaitsig.kinematics.landmarks import label, locate
from gaitsig.kinematics.skeleton import LEG_M, bone_lengths, leg_length
from gaitsig.kinematics.vectors import Paths, typical

_COORDINATE = re.compile(
    r"(.+?)[\W_]?(?:pos(?:ition)?[\W_]?)?([xyz])(?: ?[(\[]\w+[)\]]|_[cm]?m)?", re.I
)
_MOST_GIVE = 0.08  # the usual change in a bone's length, as a share of it


def find_markers(raw: Raw, options: ReadOptions) -> None:
    """Columns such as `LKNE_x` are also markers if they make a leg whose bones keep their length.

    By their names alone they could be angles or accelerations.
    """
    if raw.markers:
        return
    columns: dict[str, dict[str, str]] = {}
    for name in raw.columns:
        if len(name) < 100 and (found := _COORDINATE.fullmatch(name)):
            columns.setdefault(found[1], {})[found[2].lower()] = name
    markers = {
        marker: np.column_stack([raw.columns[names[axis]] for axis in "xyz"])
        for marker, names in columns.items()
        if len(names) == 3
    }
    labels = label(markers, options.labels)
    body = locate(markers, labels)
    if not (side := next((side for side in SIDES if _is_leg(body, side)), None)):
        return
    of_knee = columns[labels[f"knee_{side}"][0]]["x"]
    unit = raw.units.get(of_knee) or stated_unit(of_knee)
    if not unit and options.length_unit == "auto":
        fitting = {"m": 1, "cm": 100, "mm": 1000}.items()
        unit = next(
            (u for u, per_m in fitting if LEG_M[0] < leg_length(body) / per_m < LEG_M[1]), "m"
        )
        raw.notes.append(f"markers are in {unit}, judging by the legs' length")
    for marker, path in markers.items():
        add_marker(raw, marker, path * metres_per(unit, options))


def offer_coordinates(raw: Raw, options: ReadOptions) -> None:
    """Add the markers' coordinates that `data.columns` names, such as `LHEE_z`, as columns."""
    wanted = {compact(rule.column) for rule in options.rules.values()} - {
        *map(compact, raw.columns)
    }
    for marker, path in raw.markers.items():
        for axis, values in zip("xyz", path.T, strict=True):
            if compact(marker + axis) in wanted:
                raw.add(f"{marker}_{axis}", values)


def _is_leg(body: Paths, side: str) -> bool:
    gives = [typical(abs(bone / typical(bone) - 1)) for bone in bone_lengths(body, side)]
    return bool(gives) and all(give < _MOST_GIVE for give in gives)
