"""Sums and means over groups of rows, which are numbered from 0 without gaps."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def number_visits(subjects: pd.Series, days: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Each trial's visit, numbered over the whole cohort, and each visit's person.

    People are numbered in the order of their names. A person's trials without a day are one visit.
    """
    people = pd.factorize(subjects, sort=True)[0]
    distinct, day = np.unique(days, return_inverse=True)
    keys, visits = np.unique(people * len(distinct) + day, return_inverse=True)
    return visits, keys // len(distinct)


def group_sums(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    sums = np.zeros((groups.max() + 1, values.shape[1]))
    np.add.at(sums, groups, values)
    return sums


def group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return group_sums(values, groups) / np.bincount(groups)[:, None]


def known_means(values: np.ndarray, groups: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each group's mean over those of the mask `rows` that have a value; NaN where none has."""
    means = pd.DataFrame(values[rows]).groupby(groups[rows]).mean()
    return means.reindex(range(groups.max() + 1)).to_numpy()


def centred(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each row less the mean of its group."""
    return values - group_means(values, groups)[groups]
