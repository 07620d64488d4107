"""Single curves: their grid of per cent, their names, and how they become a table of cycles."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from gaitsig.core.cycles import POINTS
from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.names import Vocabulary
from gaitsig.io.conventions.raw import Raw
from gaitsig.io.conventions.vocabularies import vocabulary_for
from gaitsig.io.tables.limits import check_shape

GRID = np.linspace(0, 1, POINTS + 1)
_WORD = "(?<![a-z])(mean|avg|average)(?![a-z])"
_MEAN = re.compile(rf"^{_WORD}[ _.-]*|[\W_]*{_WORD}\)?", re.IGNORECASE)


class Curve(NamedTuple):
    """One variable over one cycle. Curves of one `side` with one `cycle` belong together."""

    name: str
    values: np.ndarray  # on GRID
    side: str = ""
    cycle: Any = None
    is_mean: bool = False


def as_fractions(ticks: np.ndarray) -> np.ndarray | None:
    """Of the cycle, from rising ticks that span it in per cent, as 0 to 1, or counted from 1."""
    if len(ticks) < 10 or not (np.diff(ticks) > 1e-6).all():
        return None
    for fractions in (ticks / 100, ticks, (ticks - 1) / 100):
        first, last, step = fractions[0], fractions[-1], np.diff(fractions).max() + 1e-4
        if -1e-4 <= first <= step <= 0.12 and -1e-4 <= 1 - last <= step:
            return fractions
    return None


def even_fractions(curves: np.ndarray) -> np.ndarray:
    """For curves (points, any) without ticks. A round number of points may stop short of 100%."""
    beyond = 2 * curves[-1] - curves[-2]
    misses = [np.nansum(np.abs(end - curves[0])) for end in (curves[-1], beyond)]
    stops_short = len(curves) % 10 == 0 and misses[1] < misses[0]
    return np.linspace(0, 1, len(curves), endpoint=not stops_short)


def on_grid(curves: np.ndarray, fractions: np.ndarray | None = None) -> np.ndarray:
    """Curves (points, any) at 0, 1, … 100%. Gaps stay gaps."""
    curves = np.where(np.abs(curves) < 1e30, curves, np.nan)
    fractions = even_fractions(curves) if fractions is None else fractions
    if len(fractions) == len(GRID) and np.allclose(fractions, GRID):
        return curves
    whole = np.isfinite(curves).all(axis=0)
    values = np.full((len(GRID), curves.shape[1]), np.nan)
    values[:, whole] = CubicSpline(fractions, curves[:, whole])(GRID)
    for at in np.flatnonzero(~whole):
        values[:, at] = np.interp(GRID, fractions, curves[:, at])
    return values


def names_a_mean(*words: str) -> bool:
    return any(map(_MEAN.search, words))


def without_mean(name: str) -> str:
    return _MEAN.sub("", name) or name


def stacked(curves: list[Curve], vocabulary: Vocabulary | None = None) -> Raw:
    """A column for each name. A name that comes again is the next cycle."""
    single = {curve.name for curve in curves if not curve.is_mean}
    kept = [curve for curve in curves if not (curve.is_mean and curve.name in single)]
    places: dict[str, dict[object, int]] = {}
    seen: Counter[tuple[str, object]] = Counter()
    placed: dict[str, dict[int, np.ndarray]] = {}
    for name, values, side, cycle, _ in kept:
        seen[name, cycle] += 1
        own = places.setdefault(side, {})
        at = own.setdefault((cycle, seen[name, cycle]), len(own))
        placed.setdefault(name, {})[at] = values
    if not placed:
        raise GaitsigError("it holds no curves over the gait cycle. Export it with them.")
    n_cycles = max(map(len, places.values()))
    check_shape(n_cycles * len(GRID), len(placed))
    raw = Raw(vocabulary=vocabulary or vocabulary_for(list(placed)))
    if len(kept) < len(curves):
        raw.notes.append("mean curves beside their single cycles were left out")
    raw.add("percent", np.tile(100 * GRID, n_cycles))
    for name, cycles in placed.items():
        raw.add(name, np.concatenate([cycles.get(at, GRID * np.nan) for at in range(n_cycles)]))
    return raw
