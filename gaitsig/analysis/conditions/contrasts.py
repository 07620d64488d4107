"""How far each person's signature moves between two conditions, and what goes with that."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from gaitsig.analysis.over_people import varies
from gaitsig.core.errors import Unsupported
from gaitsig.io.tables.days import visits

_FEWEST_PEOPLE = 4  # with fewer, r has no interval
_REFERENCES = ("control", "normal", "usual", "preferred", "comfortable", "self_selected")
_PAIR = ["condition_a", "condition_b"]


def condition_pairs(
    labels: pd.DataFrame, named: Sequence[tuple[str, str]]
) -> list[tuple[str, str]]:
    """The pairs named, or else the only pair there is."""
    if named:
        return list(dict.fromkeys(named))
    found = conditions(labels)
    if len(found) < 2:
        raise Unsupported("The trials have fewer than two conditions.")
    if len(found) > 2:
        raise Unsupported(
            f"There are {len(found)} conditions. Name the pairs to compare, as in "
            f"'analysis.contrasts.pairs=[[{found[0]},{found[1]}]]'."
        )
    return [(found[0], found[1])]


def conditions(labels: pd.DataFrame) -> list[str]:
    """A reference such as `usual` first, then as days go (`pre`, `post`), then alphabetically."""
    names = labels.reindex(columns=["condition"])["condition"].dropna().astype(str).unique()
    places = visits(pd.DataFrame({"subject": "", "day": names})).number
    others = [name.casefold() not in _REFERENCES for name in names]
    return [name for *_, name in sorted(zip(others, np.nan_to_num(places), names, strict=True))]


def numeric_labels(labels: pd.DataFrame) -> list[str]:
    numbers = labels.select_dtypes("number")
    return [name for name in numbers if name not in ("trial_id", "subject", "condition", "group")]


def condition_distances(
    labels: pd.DataFrame, values: np.ndarray, pairs: Sequence[tuple[str, str]]
) -> pd.DataFrame:
    """For each person with both conditions, the distance between their mean signatures in each."""
    tables = []
    for pair in pairs:
        first, second = _means(labels, pd.DataFrame(values, index=labels.index), pair)
        distance = np.linalg.norm(first - second, axis=1)
        people = {"subject": first.index, "distance": distance}
        tables.append(pd.DataFrame(dict(zip(_PAIR, pair, strict=True)) | people))
    if not any(len(table) for table in tables):
        raise Unsupported("Nobody has trials in both conditions of a pair.")
    return pd.concat(tables, ignore_index=True)


def covariate_values(
    labels: pd.DataFrame,
    pairs: Sequence[tuple[str, str]],
    *,
    covariates: Sequence[str] | None = None,
    changes: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Each person's `covariates` in the first condition, and `changes` as first minus second.

    By default the covariates are speed and the numeric labels that are the same in both
    conditions, and the changes are those of the labels that are not.
    """
    numbers = labels[numeric_labels(labels)].astype(float)
    rows = []
    for pair in pairs:
        first, second = _means(labels, numbers, pair)
        change = (first - second).mask(np.isclose(first, second, rtol=1e-12, atol=0), 0)
        varying = [name for name in numbers if change[name].abs().max() > 0]
        steady = [name for name in numbers if name == "speed" or name not in varying]
        if "speed" in varying and second["speed"].nunique() == 1:
            varying.remove("speed")  # its change would repeat the test of its value
        chosen = {
            "value": first[list(steady if covariates is None else covariates)],
            "change": change[list(varying if changes is None else changes)],
        }
        for form, table in chosen.items():
            for name, column in table.items():
                rows += [(*pair, person, name, form, v) for person, v in column.dropna().items()]
    return pd.DataFrame(rows, columns=[*_PAIR, "subject", "covariate", "form", "value"])


def correlations(distances: pd.DataFrame, covariates: pd.DataFrame) -> pd.DataFrame:
    """Pearson's r over people, between each pair's distance and each covariate.

    Speed in the first condition may be what links the two, so it is also set against the other
    covariates. Bonferroni's correction counts the tests of one pair and one `measure`.
    """
    values = covariates[covariates["form"] == "value"]
    is_speed = values["covariate"] == "speed"
    speeds = values.loc[is_speed, [*_PAIR, "subject", "value"]].rename(columns={"value": "speed"})
    tests = {"distance": (covariates, distances), "speed": (values[~is_speed], speeds)}
    rows = []
    for measure, (left, right) in tests.items():
        joined = left.merge(right, on=[*_PAIR, "subject"])
        for key, people in joined.groupby([*_PAIR, "covariate", "form"], sort=False):
            x, y = people["value"].to_numpy(), people[measure].to_numpy()
            if len(people) >= _FEWEST_PEOPLE and varies(x) and varies(y):
                rows.append((*key[:2], measure, *key[2:], len(people), *pearson(x, y)))
    if not rows:
        raise Unsupported(
            f"No numeric label varies over {_FEWEST_PEOPLE} or more people with both conditions."
        )
    columns = [*_PAIR, "measure", "covariate", "form", "n_subjects"]
    table = pd.DataFrame(rows, columns=[*columns, "r", "ci_low", "ci_high", "p_value"])
    n_tests = table.groupby([*_PAIR, "measure"])["r"].transform("size")
    return table.assign(p_bonferroni=(table["p_value"] * n_tests).clip(upper=1), n_tests=n_tests)


def pearson(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float, float]:
    """Pearson's r, the ends of its 95% interval, and its two-sided p-value.

    Fisher's interval is too narrow for skewed values such as distances. Where the jackknife's
    standard error is larger than his, it takes its place.
    """
    n, x, y = len(x), x - x.mean(), y - y.mean()
    products = np.array([x * y, x * x, y * y])
    totals = products.sum(axis=1, keepdims=True)
    xy, xx, yy = np.c_[totals, totals - products * n / (n - 1)]  # of all, then without each person
    with np.errstate(divide="ignore", invalid="ignore"):
        r = np.nan_to_num(xy / np.sqrt(xx * yy), posinf=0, neginf=0).clip(-1, 1)
    z = np.arctanh(r * (1 - 1e-12))
    margin = special.ndtri(0.975) * np.sqrt(max(1 / (n - 3), (n - 1) * z[1:].var()))
    p_value = special.betainc(n / 2 - 1, 0.5, 1 - r[0] ** 2)
    return r[0], np.tanh(z[0] - margin), np.tanh(z[0] + margin), p_value


def _means(labels: pd.DataFrame, table: pd.DataFrame, pair: tuple[str, str]) -> list[pd.DataFrame]:
    """Each person's mean row in either condition, for those who have both."""
    masks = [labels["condition"].astype(str) == condition for condition in pair]
    means = [table[mask].groupby(labels["subject"][mask]).mean() for mask in masks]
    both = means[0].index.intersection(means[1].index)
    return [mean.loc[both] for mean in means]
