"""Two conditions compared within people."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitsig.core.errors import Unsupported

_FEWEST_PEOPLE = 3


def paired_comparison(
    table: pd.DataFrame, measures: Sequence[str], conditions: tuple[str, str]
) -> pd.DataFrame:
    """A paired t-test of each measure, second condition minus first, with a 95% interval.

    `table` has a row a trial, with `subject` and `condition`. A person's trials in a condition are
    averaged first, so that each person counts once. `p_holm` corrects for all the rows together.
    """
    from statsmodels.stats.multitest import multipletests

    first, second = (
        table[table["condition"].astype(str) == name].groupby("subject")[list(measures)].mean()
        for name in conditions
    )
    result = pd.DataFrame([_test(first[name], second[name]) for name in measures])
    if (most := int(result["n_subjects"].max())) < _FEWEST_PEOPLE:
        raise Unsupported(
            f"A paired comparison needs {_FEWEST_PEOPLE} people with both {conditions[0]} and "
            f"{conditions[1]}; there are {most}."
        )
    tested = result["p_value"].notna()
    result["p_holm"] = np.nan
    if tested.any():
        result.loc[tested, "p_holm"] = multipletests(result["p_value"][tested], method="holm")[1]
    names = {"measure": measures, "condition_a": conditions[0], "condition_b": conditions[1]}
    return pd.DataFrame(names).join(result)


def _test(first: pd.Series, second: pd.Series) -> dict[str, float]:
    from scipy.stats import ttest_rel

    pairs = pd.concat({"a": first, "b": second}, axis=1).dropna()
    a, b = pairs["a"], pairs["b"]
    summary = {"n_subjects": len(pairs), "mean_a": a.mean(), "sd_a": a.std()}
    summary |= {"mean_b": b.mean(), "sd_b": b.std(), "difference": (b - a).mean()}
    values = [np.nan] * 5
    if len(pairs) >= _FEWEST_PEOPLE and (b - a).std() > 0:
        test = ttest_rel(b, a)
        effect = summary["difference"] / (b - a).std()
        values = [*test.confidence_interval(), effect, test.statistic, test.pvalue]
    return summary | dict(
        zip(["ci_low", "ci_high", "cohen_dz", "t", "p_value"], values, strict=True)
    )
