"""Where the heels and pelvis go over the ground, as complex numbers: x + iy in metres."""

import numpy as np
import pandas as pd

from gaitsig.core.errors import Unsupported
from gaitsig.core.trial import Trial
from gaitsig.features.strides import Strides
from gaitsig.gait.events.kinematic import body_of
from gaitsig.gait.events.peaks import bridge
from gaitsig.kinematics.directions import vertical
from gaitsig.kinematics.landmarks import pelvis_path
from gaitsig.kinematics.vectors import Paths, across, unit

_FOOT_FLAT = (0.1, 0.3)  # shares of the stride
_CHANNELS = {"pelvis": "pelvis_{}", "heel_l": "heel_{}_l", "heel_r": "heel_{}_r"}  # of x and y


class Ground:
    """A trial's paths, from its path channels or else its markers. A belt counts as ground."""

    def __init__(self, trial: Trial, feet: list[Strides]) -> None:
        self._trial = trial
        paths = _from_channels(trial.signals) or _from_markers(body_of(trial.markers))
        self._paths = {name: bridge(path, trial.rate_hz) for name, path in paths.items()}
        self._belt = _belt_direction(self._paths, feet)

    def path(self, part: str) -> np.ndarray:
        """Of "pelvis", "heel_l" or "heel_r"."""
        if part not in self._paths:
            name = part.partition("_")[0]
            raise Unsupported(f"The trial has no {name} path, in channels or markers.")
        path = self._paths[part]
        if self._belt is None:
            return path
        speed = pd.to_numeric(self._trial.labels.get("speed", np.nan), errors="coerce")
        if not (pd.notna(speed) and speed > 0):
            raise Unsupported("On a treadmill, lengths need the belt's speed as the label `speed`.")
        return path - self._belt * speed * np.arange(len(path)) / self._trial.rate_hz

    def travel(self) -> tuple[float, float]:
        """How far the pelvis goes, in metres, and over how many seconds.

        The path is taken once per second, as noise and sway would lengthen a finer one.
        """
        path = self.path("pelvis")
        seen = np.flatnonzero(np.isfinite(path))
        kept = np.append(seen[:: max(1, round(self._trial.rate_hz))], seen[-1])
        return float(np.abs(np.diff(path[kept])).sum()), int(np.ptp(seen)) / self._trial.rate_hz


def _from_channels(signals: pd.DataFrame) -> dict[str, np.ndarray]:
    paths = {}
    for name, channel in _CHANNELS.items():
        x, y = map(channel.format, "xy")
        if x in signals and y in signals:
            paths[name] = signals[x].to_numpy(float) + 1j * signals[y].to_numpy(float)
    return _moving(paths)


def _from_markers(body: Paths) -> dict[str, np.ndarray]:
    if (up := vertical(body)) is None:
        return {}
    first, second = (
        unit(across(axis, up)) for axis in np.delete(np.eye(3), np.abs(up).argmax(), 0)
    )
    plane = first + 1j * unit(across(second, first))
    points = {name: body.get(name) for name in _CHANNELS} | {"pelvis": pelvis_path(body)}
    return _moving({name: point @ plane for name, point in points.items() if point is not None})


def _moving(paths: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Without those of a dead sensor."""
    return {name: path for name, path in paths.items() if (np.abs(np.diff(path)) > 0).any()}


def _belt_direction(paths: dict[str, np.ndarray], feet: list[Strides]) -> complex | None:
    """Which way a treadmill's belt runs; None over ground.

    On a belt, a flat foot slides further than the same foot advances from stride to stride.
    """
    slides, advances = [], []
    for foot in feet:
        if (heel := paths.get(f"heel_{foot.side}")) is not None:
            early, late = (foot.start + share * (foot.end - foot.start) for share in _FOOT_FLAT)
            slide = foot.at(heel, late) - foot.at(heel, early)
            advance = foot.at(heel, foot.end) - foot.at(heel, foot.start)
            seen = np.isfinite(slide + advance)
            slides += list(slide[seen])
            advances += list(advance[seen])
    if not slides or np.median(np.abs(advances)) >= np.median(np.abs(slides)):
        return None
    return complex(np.exp(1j * np.angle(np.sum(slides))))
