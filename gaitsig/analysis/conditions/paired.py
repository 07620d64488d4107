"""Two conditions compared within people."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from gaitsig.analysis.over_people import FEWEST_PEOPLE
from gaitsig.core.errors import Unsupported


def paired_comparison(
    table: pd.DataFrame, measures: Sequence[str], conditions: tuple[str, str]
) -> pd.DataFrame:
    """A paired t-test of each measure, second condition minus first, with a 95% interval.

    `table` has one row per trial, with `subject` and `condition`. A person's trials in a condition
    are averaged first, so that each person counts once. `p_holm` corrects for all rows together.
    """
    first, second = (
        table[table["condition"].astype(str) == name].groupby("subject")[list(measures)].mean()
        for name in conditions
    )
    result = paired_tests(*(means.to_numpy(dtype=float) for means in first.align(second)))
    if (most := result["n_subjects"].max()) < FEWEST_PEOPLE:
        raise Unsupported(
            f"A paired comparison needs {FEWEST_PEOPLE} people with both {conditions[0]} and "
            f"{conditions[1]}; there are {most}."
        )
    names = {"measure": measures, "condition_a": conditions[0], "condition_b": conditions[1]}
    return pd.DataFrame(names | result)


def paired_tests(first: np.ndarray, second: np.ndarray) -> dict[str, np.ndarray]:
    """Both are (people, measures), with NaN for what a person lacks."""
    values = np.array([first, second, second - first])
    complete = ~np.isnan(values[2])
    n = complete.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        means = np.sum(values, axis=1, where=complete) / n
        squares = np.sum((values - means[:, None]) ** 2, axis=1, where=complete)
        sds = np.sqrt(squares / np.where(n > 1, n - 1, np.nan))
        spread = np.where((n >= FEWEST_PEOPLE) & (sds[2] > 0), sds[2], np.nan)
        margin = special.stdtrit(n - 1, 0.975) * spread / np.sqrt(n)
    t = means[2] / spread * np.sqrt(n)
    p_value = 2 * special.stdtr(n - 1, -np.abs(t))
    return {
        "n_subjects": n,
        **{"mean_a": means[0], "sd_a": sds[0], "mean_b": means[1], "sd_b": sds[1]},
        **{"difference": means[2], "ci_low": means[2] - margin, "ci_high": means[2] + margin},
        **{"cohen_dz": means[2] / spread, "t": t, "p_value": p_value, "p_holm": _holm(p_value)},
    }


def holm_within(p_values: np.ndarray, families: Sequence[object]) -> np.ndarray:
    corrected = np.empty(len(p_values))
    for family in set(families):
        own = [one == family for one in families]
        corrected[own] = _holm(p_values[own])
    return corrected


def _holm(p_values: np.ndarray) -> np.ndarray:
    """NaN is no test."""
    tested = np.argsort(p_values)[: np.sum(~np.isnan(p_values))]
    corrected = np.full_like(p_values, np.nan)
    corrected[tested] = np.maximum.accumulate(p_values[tested] * np.arange(len(tested), 0, -1))
    return corrected.clip(max=1)
