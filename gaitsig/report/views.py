"""The data behind the rotatable views, which templates/views.js draws."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd

from gaitsig.report.results import Results
from gaitsig.report.style import PALETTE, PHASE_COLOURS, SPEED_COLOURS

MOST_LOOPS = 300  # more would only blur the picture and slow the turning


def loop_views(results: Results, curves: np.ndarray) -> dict[str, Any]:
    """`curves` is (trials, 3 or 6 components, phases)."""
    step = 2 if len(curves) <= 2 * MOST_LOOPS else 4
    return _common(results) | {
        "kind": "loops",
        "points": _rounded(curves[:, :, ::step]),
        "shown": even_sample(results.people[0], MOST_LOOPS).tolist(),
    }


def map_views(results: Results, positions: np.ndarray, lines: np.ndarray) -> dict[str, Any]:
    """`lines` is (people, 2 ends, 3 axes), NaN for a person who has none."""
    drawn = np.flatnonzero(np.isfinite(lines).all(axis=(1, 2)))
    return _common(results) | {
        "kind": "map",
        "points": _rounded(positions),
        "lines": [{"person": int(person), "ends": _rounded(lines[person].T)} for person in drawn],
    }


def even_sample(people: np.ndarray, most: int) -> np.ndarray:
    """Up to `most` trials, as evenly over the people as can be, and the same every time."""
    order = np.random.default_rng(0).permutation(len(people))
    turn = pd.Series(people[order]).groupby(people[order]).cumcount().to_numpy()
    return np.sort(order[np.argsort(turn, kind="stable")[:most]])


def _common(results: Results) -> dict[str, Any]:
    codes, names = results.people
    speeds = results.speeds
    return {
        "trials": results["trials"]["trial_id"].tolist(),
        "person": codes.tolist(),
        "names": names,
        "speed": speeds
        if speeds is None
        else [None if np.isnan(v) else v for v in speeds.round(3)],
        "categories": _categories(results["trials"]),
        "synthetic": results.synthetic,
        "palette": PALETTE,
        "scales": {"speed": _scale(SPEED_COLOURS), "gait phase": _scale(PHASE_COLOURS)},
    }


def _categories(trials: pd.DataFrame) -> dict[str, dict[str, list]]:
    """The labels with few enough values for each to have its own colour."""
    found = {}
    for name, column in trials.filter(["group", "condition", "day"]).items():
        codes, values = pd.factorize(column, sort=True)
        if 1 < len(values) <= len(PALETTE):
            found[name] = {"codes": codes.tolist(), "names": [str(value) for value in values]}
    return found


def _scale(colours: mpl.colors.Colormap) -> list[tuple[float, str]]:
    return [(i / 16, mpl.colors.to_hex(colours(i / 16))) for i in range(17)]


def _rounded(values: np.ndarray) -> list:
    """To a thousandth of the range: finer than a screen, and it keeps the page small."""
    return values.round(3 - int(np.floor(np.log10(np.abs(values).max() or 1)))).tolist()
