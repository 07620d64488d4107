"""Are a person's trials closer to each other than to other people's?"""

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform
from scipy.stats import mannwhitneyu

from gaitsig.analysis.grouping import centred, group_means, number_visits
from gaitsig.analysis.over_people import FEWEST_PEOPLE, mean_over_people
from gaitsig.core.errors import Unsupported


def within_and_between(
    subjects: pd.Series, spaces: dict[str, np.ndarray], days: np.ndarray | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A summary row for each space (trials, numbers), and the histograms of its distances.

    Notes:
        Winner et al. (2024) test the pairs by Mann-Whitney U. Pairs share trials and days, so that
        `p_value` is too small. `p_people` is the test to report.
    """
    units, owners, across_days = _repeats(subjects, days)
    codes, people = pd.factorize(subjects)
    if not 1 < len(people) < len(codes):
        raise Unsupported("It needs two people or more, and someone with two trials.")
    same = codes[:, None] == codes
    is_within = squareform(same, checks=False)
    rows, histograms = [], []
    for space, values in spaces.items():
        distances = pdist(values)
        within, between = distances[is_within], distances[~is_within]
        test = mannwhitneyu(between, within, method="asymptotic")
        rows.append(
            {
                "space": space,
                "n_within": len(within),
                "n_between": len(between),
                "median_within": np.median(within),
                "median_between": np.median(between),
                "share_smaller": test.statistic / (len(within) * len(between)),
                "u": test.statistic,
                "p_value": test.pvalue,
                **_people_closer(squareform(distances), codes),
                "p_people": _people_differ(group_means(values, units), owners),
                "across_days": across_days,
            }
        )
        edges = np.histogram_bin_edges(distances, 40, (0, distances.max()))
        counts = {
            "n_within": np.histogram(within, edges)[0],
            "n_between": np.histogram(between, edges)[0],
        }
        histograms.append(
            pd.DataFrame({"space": space, "low": edges[:-1], "high": edges[1:], **counts})
        )
    return pd.DataFrame(rows), pd.concat(histograms, ignore_index=True)


def _repeats(subjects: pd.Series, days: np.ndarray | None) -> tuple[np.ndarray, np.ndarray, bool]:
    """What counts as measuring a person again: another day if enough returned, else any trial."""
    visits, owners = number_visits(subjects, np.zeros(len(subjects)) if days is None else days)
    if np.sum(np.bincount(owners) > 1) >= FEWEST_PEOPLE:
        return visits, owners, True
    return np.arange(len(subjects)), owners[visits], False


def _people_differ(repeats: np.ndarray, owners: np.ndarray) -> float:
    """One-sided t test, over people: are their means further out than their repeats explain?"""
    counts = np.bincount(owners)
    if (n := np.sum(kept := counts > 1)) < FEWEST_PEOPLE:
        return np.nan
    means = group_means(repeats, owners)[kept]
    scatter = np.bincount(owners, np.sum(centred(repeats, owners) ** 2, axis=1))[kept]
    outwards = np.sum((means - means.mean(axis=0)) ** 2, axis=1) * n / (n - 1)
    test = mean_over_people(outwards - scatter / (counts * (counts - 1))[kept])
    return test.p_value / 2 if test.values[0] > 0 else 1 - test.p_value / 2


def _people_closer(distances: np.ndarray, codes: np.ndarray) -> dict[str, int]:
    """Those whose trials lie, on average, nearer each other than any one other person's."""
    members = np.eye(codes.max() + 1)[codes]
    sizes = members.sum(axis=0)
    pairs = np.outer(sizes, sizes) - np.diag(sizes)
    means = members.T @ distances @ members / pairs.clip(min=1)
    own = means.diagonal().copy()
    np.fill_diagonal(means, np.inf)
    repeated = sizes > 1
    closer = repeated & (own < means.min(axis=1))
    return {"n_subjects": int(repeated.sum()), "n_subjects_closer": int(closer.sum())}
