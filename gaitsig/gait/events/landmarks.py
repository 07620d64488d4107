"""Finding the heels, toes and pelvis among a laboratory's markers, and which way is forward."""

import re

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from gaitsig.core.channels import SIDES

# Names without their side, in order of preference.
_NAMES = {
    "heel": ("heel", "hee", "calc", "cal", "fcc", "calcaneus"),
    "toe": ("toe", "toetip", "bigtoe", "mt2", "fm2", "mt1", "fm1", "1mt", "mt5", "fm5", "5mt"),
    "hip": ("gtr", "troc", "trochanter", "hjc", "hip"),
    "pelvis": ("psis", "psi", "ips", "asis", "asi", "ias", "hip", "gtr"),
}
_MIDLINE_PELVIS = ("sacr", "sacrum", "sacral", "vsacral", "ssacral", "midhip", "pelvis")
_SIDE_WORDS = {"l": ("l", "left", "lt"), "r": ("r", "right", "rt")}
_HEADING_WINDOW_S = 2.0


def landmark(markers: pd.DataFrame, part: str, side: str | None = None) -> np.ndarray | None:
    """The path (samples, 3) of one side's "heel", "toe" or "hip", or of the "pelvis", if marked."""
    names = {_plain(name[:-2]): name[:-2] for name in markers if name.endswith("_x")}

    def path(*spellings: str) -> np.ndarray | None:
        found = (names[spelling] for spelling in spellings if spelling in names)
        paths = (markers[[f"{name}_{axis}" for axis in "xyz"]].to_numpy(float) for name in found)
        return _fullest(list(paths))

    def sided(stem: str, side: str) -> list[str]:
        return [name for word in _SIDE_WORDS[side] for name in (word + stem, stem + word)]

    if side:
        return path(*(name for stem in _NAMES[part] for name in sided(stem, side)))
    candidates = [path(*_MIDLINE_PELVIS)]
    for stem in _NAMES[part]:
        left, right = (path(*sided(stem, side)) for side in SIDES)
        candidates.append(None if left is None or right is None else (left + right) / 2)
    return _fullest([candidate for candidate in candidates if candidate is not None])


def upward(markers: pd.DataFrame) -> np.ndarray | None:
    """The unit vector of the axis that leads from the heels to the pelvis; None without them."""
    pelvis = landmark(markers, "pelvis")
    heels = [heel for side in SIDES if (heel := landmark(markers, "heel", side)) is not None]
    if pelvis is None or not heels:
        return None
    rise = np.nansum(pelvis - np.array(heels), axis=(0, 1))
    axis = np.abs(rise).argmax()
    return np.copysign(1, rise[axis]) * np.eye(3)[axis]


def forward_direction(markers: pd.DataFrame, rate_hz: float) -> np.ndarray | None:
    """Level unit vectors (samples, 3) along the walk; None without the pelvis and a whole foot."""
    heels = [landmark(markers, "heel", side) for side in SIDES]
    toes = [landmark(markers, "toe", side) for side in SIDES]
    feet = [t - h for h, t in zip(heels, toes, strict=True) if h is not None and t is not None]
    if not feet or (up := upward(markers)) is None:
        return None
    level = up == 0
    window = max(1, round(_HEADING_WINDOW_S * rate_hz))
    forward = _unit(level * sum(_moving_mean(foot, window) for foot in feet))
    if heels[0] is None or heels[1] is None:
        return forward
    # Feet may point askew. The line along which they pass each other does not.
    apart = level * (heels[0] - heels[1])
    apart -= _moving_mean(apart, window)
    along = _moving_mean(apart * (apart * forward).sum(axis=1, keepdims=True), window)
    return _unit(along + 1e-3 * forward)  # while standing, the feet alone decide


def _plain(name: str) -> str:
    """`Anna:L.Heel` and OpenCap's `L_calc_study` become `lheel` and `lcalc`."""
    return re.sub(r"[^a-z0-9]|study$", "", name.rpartition(":")[2].casefold())


def _fullest(paths: list[np.ndarray]) -> np.ndarray | None:
    """The first path that is seen nearly as often as any."""
    seen = [np.isfinite(path[:, 0]).sum() for path in paths]
    return next((p for p, n in zip(paths, seen, strict=True) if n > 0.9 * max(seen)), None)


def _moving_mean(values: np.ndarray, window: int) -> np.ndarray:
    """Of the known values; 0 where there are none."""
    known = np.isfinite(values)
    total = uniform_filter1d(np.where(known, values, 0.0), window, axis=0, mode="constant")
    share = uniform_filter1d(known.astype(float), window, axis=0, mode="constant")
    return total / np.maximum(share, 0.5 / window)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
