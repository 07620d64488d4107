"""Change in each person of a cohort that is given as labels and a table."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gaitsig.analysis.change.significance import ChangeTest
from gaitsig.analysis.change.tables import Changes, judge
from gaitsig.analysis.change.trials import Enrolled, Measured
from gaitsig.analysis.tables import complete_values
from gaitsig.analysis.trial_index import TrialIndex, paired_with, trial_ids
from gaitsig.core.cohort import matching_labels
from gaitsig.core.errors import GaitsigError
from gaitsig.core.pooling import spelling
from gaitsig.core.signature_table import N_PHASES, curve_columns
from gaitsig.io.tables.days import visits

log = logging.getLogger(__name__)

MOST_FOLDS = 40  # with more stable people than this, a few are left out at a time


def changes(
    labels: pd.DataFrame,
    table: pd.DataFrame | Mapping[str, pd.DataFrame],
    *,
    stable: dict[str, Any] | None = None,
    baseline: dict[str, Any] | None = None,
    alpha: float = 0.05,
) -> Changes:
    """Whether each person's later visits differ from their baseline by more than days usually do.

    Args:
        labels: One row per trial: `subject`, `day` or `condition`, and optionally `trial_id`,
            `speed` and `strides`.
        table: Numbers for each trial, or several such tables by name, for the test of the whole
            gait. The channels of the first table of curves (`NAME_p00` … `NAME_p99`) are also
            tested one by one. The mean cycles with the covariance give the test of `gaitsig embed`.
        stable: The labels of trials in which nothing should have changed, such as
            `{"group": ["control"]}`. They show how much gait varies between days, which needs five
            people besides the one who is judged. By default all trials do, so a change that many
            people share is taken for ordinary variation.
        baseline: The labels of the baseline trials; by default each person's first day.
        alpha: How often an unchanged visit may be flagged.
    """
    if not 0 < alpha < 1:
        raise GaitsigError(f"alpha={alpha} must be between 0 and 1")
    names, curves, others = _arrays(labels, table)
    labels = _checked(labels)
    is_stable = matching_labels(labels, stable or {}, "stable")
    is_baseline = matching_labels(labels, baseline, "baseline") if baseline else _first(labels)
    if is_baseline.all():
        raise GaitsigError(
            "Every trial is a baseline. Add later days, or name fewer in `baseline`."
        )
    if stable is None:
        log.warning(
            "Everybody's later visits count as ordinary variation, so a change that many share is "
            'not flagged. Name the untreated people, as in stable={"group": ["control"]}.'
        )
    everyone = Enrolled(_as_visits(labels, is_baseline), curves, others)

    repeated = np.unique(labels["subject"][is_stable & ~is_baseline])
    folds = labels["subject"].map({name: n % MOST_FOLDS for n, name in enumerate(repeated)})
    folds, rows, parts = folds.fillna(-1).to_numpy(), everyone.labels.to_dict("records"), []
    for fold in np.unique(folds[~is_baseline]):
        judged = (folds == fold) & ~is_baseline
        test = ChangeTest(everyone.select(is_baseline | (is_stable & ~judged)), alpha)
        later = [
            Measured(rows[at], curves[at], rows[at]["strides"], None, tuple(t[at] for t in others))
            for at in np.flatnonzero(judged)
        ]
        parts.append(judge(later, test, names))
    return Changes.joined(parts)


def channels_of(table: pd.DataFrame) -> list[str]:
    """The names of a table's curves; none unless it holds only whole curves."""
    stems = [str(column).removesuffix("_p00") for column in table.columns[::N_PHASES]]
    return stems if list(table.columns) == curve_columns(stems) else []


def _arrays(
    labels: pd.DataFrame, given: pd.DataFrame | Mapping[str, pd.DataFrame]
) -> tuple[list[str], np.ndarray, tuple[np.ndarray, ...]]:
    """The channels' names, their curves, and the other tables."""
    tables = {"The table": given} if isinstance(given, pd.DataFrame) else given
    names: list[str] = []
    curves, others = np.empty((len(labels), 0, N_PHASES)), []
    for name, table in tables.items():
        table = paired_with(labels, table, name)
        values = complete_values(labels, table, name)
        if not names and (stems := channels_of(table)):
            names, curves = stems, values.reshape(len(values), -1, N_PHASES)
        else:
            others.append(values)
    return names, curves, tuple(others)


def _checked(labels: pd.DataFrame) -> pd.DataFrame:
    """Without `strides`, all trials count as equally long."""
    index, ids = TrialIndex.of(labels), trial_ids(labels)
    strides = pd.to_numeric(labels.reindex(columns=["strides"])["strides"], errors="coerce")
    return labels.reset_index(drop=True).assign(
        trial_id=np.arange(len(labels)).astype(str) if ids is None else ids,
        subject=index.names[index.person],
        speed=index.speed,
        taught=index.taught,
        strides=strides.to_numpy() if (strides > 0).all() else 1,
    )


def _first(labels: pd.DataFrame) -> np.ndarray:
    """Where nobody has a second day, conditions such as pre and post may give the order."""
    found = visits(labels)
    if not (found.number > 0).any() and "condition" in labels:
        found = visits(labels.assign(day=labels["condition"]))
    if found.why_unordered or not (found.number > 0).any():
        raise GaitsigError(
            f"{found.why_unordered or 'Nobody has a second `day`.'} Or name the baseline trials, "
            'as in baseline={"condition": ["pre"]}.'
        )
    return found.number == 0


def _as_visits(labels: pd.DataFrame, is_baseline: np.ndarray) -> pd.DataFrame:
    """A condition that no baseline has, such as post, names a visit and is not to be matched."""
    both = labels.reindex(columns=["day", "condition"]).map(spelling, na_action="ignore")
    known = both["condition"].dropna().astype(str).str.casefold()
    if known.empty or set(known[is_baseline[known.index]]) & set(known[~is_baseline[known.index]]):
        return labels
    apart = both.groupby([labels["subject"], "day"])["condition"].transform("nunique") == 1
    days = both["day"] if apart.all() else both.apply(lambda row: " ".join(row.dropna()), axis=1)
    return labels.assign(day=days).drop(columns="condition")
