"""Each result of the Python functions as one figure."""

import io
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gaitsig.analysis.change import Changes
from gaitsig.analysis.conditions.comparison import ConditionComparison
from gaitsig.analysis.groups.comparison import GroupComparison
from gaitsig.analysis.identification.results import Identification
from gaitsig.analysis.maps import AXES, GaitMap
from gaitsig.analysis.speed.effect import SpeedEffect
from gaitsig.core.errors import GaitsigError
from gaitsig.report import wording as say
from gaitsig.report.results import rows_where, speeds_of, with_level_names
from gaitsig.report.sections import changes, gait_map, groups, identification, speed_effect
from gaitsig.report.style import style
from gaitsig.report.treatment import Treatment


@style()
def plot(result: object, file: str | Path | None = None, *, title: str = "") -> Figure:
    """Draw the picture that answers a result's question, as a matplotlib figure.

    Args:
        result: Of `identify`, `gait_map`, `speed_effect`, `compare_groups`, `compare_conditions`
            or `changes`.
        file: Where to save it too, such as "figure.pdf".
    """
    figure = _draw(result)
    if title:
        figure.suptitle(title)
    if file is not None:
        figure.savefig(file, dpi=300)
    # Without pyplot, this is how a notebook learns to show it.
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def _draw(result: object) -> Figure:
    match result:
        case ConditionComparison():
            tables = {k: v for k, v in vars(result).items() if isinstance(v, pd.DataFrame)}
            named: dict[str, Any] = {k: with_level_names(v, result.by) for k, v in tables.items()}
            return Treatment(replace(result, **named)).figure()
        case GroupComparison():
            return groups.draw(result.summary, result.curves, result.by_affected_side)
        case GaitMap(positions=table):
            codes, names = pd.factorize(table["subject"])
            no_lines = np.full((0, 2, len(AXES)), np.nan)
            people = codes, list(names)
            return gait_map.draw(table[AXES].to_numpy(), people, speeds_of(table), no_lines)
        case SpeedEffect():
            return speed_effect.draw(result)
        case Changes():
            return changes.draw(result)
        case Identification():
            return _accuracy(result.accuracy())
    raise GaitsigError(
        f"plot cannot draw a {type(result).__name__}. Give it the whole result of identify, "
        "gait_map, speed_effect, compare_groups, compare_conditions or changes."
    )


def _accuracy(table: pd.DataFrame) -> Figure:
    """Across days if there are several, as in the report."""
    days = rows_where(table, protocol="day1")
    first = (days if len(days) else table).iloc[0]
    case = {"chance": 1 / first["n_enrolled"], **first[["representation", "gallery_size"]]}
    rows = rows_where(table, **first[["protocol", "method", "rank"]].to_dict())
    figure = identification.accuracy_figure(rows, case, list(table["representation"].unique()))
    figure.axes[0].set_title(f"{say.method(first['method'])}, {first['protocol']}")
    return figure


@style()
def _png(figure: Figure) -> bytes:
    figure.savefig(png := io.BytesIO(), format="png", dpi=130)
    return png.getvalue()
