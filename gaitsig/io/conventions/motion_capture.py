"""What C3D, Vicon, Visual3D and TRC files share: markers, event labels and Plug-in Gait."""

import re
from collections.abc import Container

import numpy as np

from gaitsig.core.channels import JOINTS, SIDES
from gaitsig.core.errors import GaitsigError
from gaitsig.core.events import HEEL_STRIKE, TOE_OFF
from gaitsig.io.conventions.names import CONVERSIONS, unit_key
from gaitsig.io.conventions.options import ReadOptions
from gaitsig.io.conventions.people import other_people, subject_of
from gaitsig.io.conventions.raw import Raw, unused_name
from gaitsig.io.tables.text import compact

_EVENT_WORDS = {
    HEEL_STRIKE: "footstrike|heelstrike|heelcontact|initialcontact|footcontact|hs|fs|ic",
    TOE_OFF: "footoff|toeoff|to|fo",
}
# A model's outputs are stored as points, but they are not lengths.
_OUTPUT_NAME = re.compile(r"(angles?|force|moment|power|grf)$", re.IGNORECASE)
# The origin and axes that Plug-in Gait draws for each bone.
_BONE_POINT = re.compile(r"(PEL|HED|TRX|[LR](FE|TI|FO|TO|CL|HU|RA|HN))[OALP]")


def without_subject(label: str) -> str:
    """`Name:LHEE` is `LHEE`; the name stays out of our outputs."""
    return label.rpartition(":")[2].strip()


def metres_per(unit: str, options: ReadOptions) -> float:
    stated = unit if options.length_unit == "auto" else options.length_unit
    base, factor = CONVERSIONS.get(unit_key(stated), ("", 0.0))
    if base != "m":
        raise GaitsigError(f"its markers' unit is {unit!r}. Set data.length_unit=mm, cm or m.")
    return factor


def add_marker(raw: Raw, name: str, positions_m: np.ndarray) -> None:
    """Many systems write a hidden marker as 0, 0, 0."""
    hidden = (positions_m == 0).all(axis=1, keepdims=True)
    if name in raw.markers:
        raw.notes.append("markers with the same name were numbered")
    raw.markers[unused_name(name, raw.markers)] = np.where(hidden, np.nan, positions_m)


def add_markers(raw: Raw, labels: list[str], xyz: np.ndarray, options: ReadOptions) -> None:
    """The chosen person's, from three columns for each label, in metres."""
    others, paths = other_people(labels, options, raw), np.split(xyz, len(labels), axis=1)
    for number, (label, path) in enumerate(zip(labels, paths, strict=True), 1):
        if subject_of(label) not in others:
            add_marker(raw, without_subject(label) or f"point_{number}", path)


def add_points(
    raw: Raw,
    points: list[tuple[str, np.ndarray]],
    units: dict[str, str],
    options: ReadOptions,
    outputs: Container[str] = (),
) -> None:
    """Markers and model outputs from one list. `units` are of `length`, `angle` and `moment`."""
    labels = {without_subject(label) for label, _ in points}
    for number, (written, values) in enumerate(points, 1):
        label = without_subject(written)
        if label and (label in outputs or _OUTPUT_NAME.search(label)):
            unit = units["angle"] if "angle" in label.lower() else ""
            if label.lower().endswith("moment") and units["moment"]:
                # Plug-in Gait divides by the body's mass, though its unit does not say so.
                unit = units["moment"].removesuffix("/kg") + "/kg"
            for axis, component in zip("xyz", values.T, strict=True):
                raw.add(f"{label}_{axis}", component, unit)
        elif _BONE_POINT.fullmatch(label) and {label[:3] + end for end in "OALP"} <= labels:
            raw.notes.append("Plug-in Gait's bone axes were left out of the markers")
        else:
            name = label or f"point_{number}"
            add_marker(raw, name, values * metres_per(units["length"], options))


def gait_event(label: str, context: str = "") -> tuple[str, str] | None:
    """(side, kind) from `Foot Strike` in the context `Left`, or from `LHS` or `LHS2`."""
    label = label.rstrip("0123456789")
    for text in (compact(context + label), compact(label)):
        for kind, words in _EVENT_WORDS.items():
            if found := re.fullmatch(
                f"(left|right|l|r)(?:{words})|(?:{words})(left|right|l|r)", text
            ):
                return (found[1] or found[2])[0], kind
    return None


def name_total_powers(raw: Raw) -> None:
    """By default Plug-in Gait puts a joint's whole power in Z, and zeros in X and Y."""
    names = {compact(name): name for name in raw.columns}
    for side in SIDES:
        for joint in JOINTS:
            axes = [names.get(f"{side}{joint}power{axis}", "") for axis in "xyz"]
            if all(axes) and not any(np.nan_to_num(raw.columns[name]).any() for name in axes[:2]):
                *_, total = (raw.columns.pop(name) for name in axes)
                raw.add(f"{joint}_power_{side}", total)
                raw.notes.append("joint powers are totals, such as hip_power_l, and not by plane")


def at_frames(values: np.ndarray, samples_per_frame: float, n_frames: int) -> np.ndarray:
    """A faster signal's mean around each frame, which keeps its noise from aliasing."""
    half = samples_per_frame / 2
    offsets = np.arange(-np.ceil(half - 0.5), np.ceil(half - 0.5) + 1)
    weights = np.clip(half + 0.5 - np.abs(offsets), 0, 1)
    at = np.rint(np.arange(n_frames) * samples_per_frame).astype(int)
    windows = values[np.clip(at[:, None] + offsets.astype(int), 0, len(values) - 1)]
    framed = np.average(windows, axis=1, weights=weights)
    framed[at >= len(values)] = np.nan
    return framed
