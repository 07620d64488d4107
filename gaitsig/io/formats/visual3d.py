"""Visual3D's ASCII export: rows of files, names, types, folders and axes, then ragged columns."""

from typing import NamedTuple

import numpy as np

from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.motion_capture import add_marker, at_frames, gait_event
from gaitsig.io.conventions.names import COMMON, sided
from gaitsig.io.conventions.raw import Raw, Source, read_frames

# Each laboratory's pipeline sets the other signs and the scaling, and the file does not record it.
VOCABULARY = COMMON.copy()
for _angle in ("angle_x", "angles_x"):
    VOCABULARY |= sided(f"hip_{_angle}", "hip_flexion")
    VOCABULARY |= sided(f"knee_{_angle}", "knee_flexion", follows_knee=True)
    VOCABULARY |= sided(f"ankle_{_angle}", "ankle_dorsiflexion")
NOTE = (
    "only the X of sided hip, knee and ankle angles is taken, as flexion; "
    "name other signals and their signs in data.columns"
)
_ANALOG = ("ANALOG", "FORCE", "COFP", "FREEMOMENT")
_UNSAMPLED = ("METRIC", "EVENT_LABEL")


class _Signal(NamedTuple):
    file: str
    name: str
    kind: str
    folder: str
    axis: str
    values: np.ndarray

    @property
    def length(self) -> int:
        return int(np.flatnonzero(~np.isnan(self.values)).max(initial=-1)) + 1


def matches(source: Source) -> bool:
    at = source.find_line("item")
    return at is not None and sum(map(bool, source.sheet.head[:at])) >= 4


def read(source: Source) -> Raw:
    raw = Raw(vocabulary=VOCABULARY, notes=[NOTE])
    signals = read_signals(source, raw)
    if len({s.file.casefold() for s in signals if s.file.lower().endswith(".c3d")}) > 1:
        raise GaitsigError("it holds several trials side by side. Export one file per trial.")
    sampled = [s for s in signals if s.kind not in _UNSAMPLED]
    analog = [s for s in sampled if s.kind in _ANALOG or s.name.upper() == "ANALOGTIME"]
    framed = [s for s in sampled if not any(s is other for other in analog)]
    n_frames = max((signal.length for signal in framed), default=0)
    if n_frames < 2:
        raise GaitsigError("it holds no angles, markers or other frame data. Export it with them.")
    _add_framed(raw, framed, n_frames)
    _add_analog(raw, analog, n_frames)
    for signal in signals:
        known = signal.values[~np.isnan(signal.values)]
        if signal.kind == "METRIC" and signal.name.upper() == "MASS" and len(known):
            raw.mass_kg = float(known[0]) if known[0] > 0 else None
        if signal.kind == "EVENT_LABEL" and (event := gait_event(signal.name)):
            if "time" in raw.columns:
                raw.events += [(float(t - raw.columns["time"][0]), *event) for t in known]
            else:
                raw.notes.append("without the TIME signal, events cannot be placed")
    return raw


def header(source: Source) -> tuple[int, list[tuple[str, str, str, str, str]]]:
    """The first line of values, and each column's file, name, type, folder and axis."""
    at = source.find_line("item") or 0
    axes = source.sheet.head[at]
    *_, files, names, kinds, folders = (r + [""] * len(axes) for r in source.sheet.head[:at] if r)
    return at + 1, list(zip(files, names, map(str.upper, kinds), folders, axes, strict=False))


def read_signals(source: Source, raw: Raw) -> list[_Signal]:
    start, columns = header(source)
    numbers = read_frames(source, [f"{name}_{axis}" for _, name, *_, axis in columns], start, raw)
    return [_Signal(*column, numbers[:, at]) for at, column in enumerate(columns) if at]


def _add_framed(raw: Raw, signals: list[_Signal], n_frames: int) -> None:
    targets: dict[str, dict[str, np.ndarray]] = {}
    for signal in signals:
        values = signal.values[:n_frames]
        if signal.kind == "TARGET":
            targets.setdefault(signal.name, {})[signal.axis.lower()] = values
        elif signal.kind == "FRAME_NUMBERS":
            raw.add(signal.name.lower(), values)
        else:
            raw.add(f"{signal.name}_{signal.axis}", values)
    for name, axes in targets.items():  # Visual3D works in metres
        absent = np.full(n_frames, np.nan)
        add_marker(raw, name, np.column_stack([axes.get(axis, absent) for axis in "xyz"]))


def _add_analog(raw: Raw, signals: list[_Signal], n_frames: int) -> None:
    """The rate is not stated, but is a whole multiple of the frame rate."""
    n_samples = max((signal.length for signal in signals), default=0)
    ratio = max(round(n_samples / n_frames), 1)
    if signals and abs(n_samples - ratio * n_frames) > ratio:
        raw.notes.append("analog signals that do not span the frames were left out")
        return
    for signal in signals:
        name = f"{signal.name}_{signal.kind}_{signal.axis}"
        raw.add(name, at_frames(signal.values[:n_samples], ratio, n_frames))
        raw.notes.append("analog channels were averaged down to the frame rate")
