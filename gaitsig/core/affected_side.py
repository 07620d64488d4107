"""Mirroring patients whose right side is affected, so that `_l` is everybody's affected side."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gaitsig.core.errors import GaitsigError
from gaitsig.core.pooling import is_blank
from gaitsig.core.sides import left_right_pairs, opposite, side_named, twins_in
from gaitsig.core.trial import Trial

LABEL = "affected_side"
MEANING = (
    "Patients are aligned by affected_side: channels and features with _l are the affected side, "
    "and those with _r the other. People without one keep left and right."
)
_NEITHER = re.compile(r"both|bilateral|b|none|neither|healthy|control|unknown|n/?a|-", re.I)


def affected_side(label: Any) -> str | None:
    """ "l" or "r"; None for both sides or neither."""
    if is_blank(label) or _NEITHER.fullmatch(str(label).strip()):
        return None
    if side := side_named(label):
        return side
    raise GaitsigError(
        f"{LABEL} holds {label!r}. Write left, right or both, or leave it empty. To keep it as a "
        "plain covariate, give the column another name."
    )


def has_affected_sides(labels: pd.DataFrame) -> bool:
    return LABEL in labels and any(map(affected_side, labels[LABEL]))


def aligned(trial: Trial) -> Trial:
    """The trial with its affected side on the left. Doing it twice changes nothing."""
    wanted = affected_side(trial.labels.get(LABEL)) == "r"
    return trial if wanted == trial.mirrored else mirror(trial)


def mirror(trial: Trial) -> Trial:
    """Both sides of our channels share a sign, so only their names are exchanged."""
    sided = [name for name in trial.signals if name.endswith(("_l", "_r"))]
    return replace(
        trial,
        signals=_exchanged(trial.signals, sided),
        events=trial.events.assign(side=trial.events["side"].replace({"l": "r", "r": "l"})),
        markers=_mirrored_markers(trial.markers),
        mirrored=not trial.mirrored,
    )


def _mirrored_markers(markers: pd.DataFrame) -> pd.DataFrame:
    """Renamed, and reflected in the axis that best parts left from right."""
    pairs = left_right_pairs(markers)
    apart = dict.fromkeys("xyz", 0.0)
    for left, right in pairs.items():
        apart[left[-1]] += np.nansum(markers[left] - markers[right])
    across = max(apart, key=lambda axis: abs(apart[axis]))
    signs = np.array([-1 if pairs and name[-1] == across else 1 for name in markers], np.float32)
    return _exchanged(markers * signs, list(markers))


def _exchanged(table: pd.DataFrame, sided: list[str]) -> pd.DataFrame:
    """Twins take each other's names. A `sided` column needs no twin to change its side."""
    renamed = table.rename(columns={name: opposite(name) for name in sided} | twins_in(table))
    return renamed[list(table)] if set(renamed) == set(table) else renamed
