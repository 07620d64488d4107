"""A random forest that votes as it grows."""

from functools import partial
from typing import NamedTuple

import numpy as np

_TREES_A_BATCH = 25
# A smaller gallery's trees spend their time in Python, where threads only get in each other's way.
_THREADS_FROM_TRIALS = 300


class Votes(NamedTuple):
    shares: np.ndarray  # probes, classes
    importance: np.ndarray  # each feature's total fall in Gini impurity


def forest_votes(
    gallery: np.ndarray,
    classes: np.ndarray,
    probes: np.ndarray,
    *,
    trees: int,
    features_a_split: int,
    seed: int,
) -> Votes:
    """Bag scikit-learn's trees (Breiman 2001). The result does not depend on the number of cores.

    Its own forest keeps every tree, about 1 GB for 126 people, and on a small gallery spends most
    of its time copying and checking estimators. This drops each tree once it has voted.
    """
    from joblib import Parallel, delayed

    gallery, probes = np.asfortranarray(gallery, "f4"), np.ascontiguousarray(probes, "f4")
    grow = delayed(partial(_grow, gallery, classes, probes, features_a_split))
    jobs = -1 if len(gallery) >= _THREADS_FROM_TRIALS else 1
    batches = Parallel(jobs, backend="threading")(
        grow(min(_TREES_A_BATCH, trees - first), [seed, first])
        for first in range(0, trees, _TREES_A_BATCH)
    )
    shares, importance = (np.sum(part, axis=0) for part in zip(*batches, strict=True))
    return Votes(shares / trees, importance)


def _grow(
    gallery: np.ndarray,
    classes: np.ndarray,
    probes: np.ndarray,
    features_a_split: int,
    trees: int,
    seed: list[int],
) -> Votes:
    import sklearn
    from sklearn.tree import DecisionTreeRegressor

    n, random = len(gallery), np.random.RandomState(np.random.MT19937(seed))
    # The variance of class indicators is Gini impurity, and a regressor starts up twice as fast.
    indicators = np.eye(classes.max() + 1)[classes]
    tree = DecisionTreeRegressor(max_features=features_a_split, random_state=random)
    votes, importance = np.zeros((len(probes), classes.max() + 1)), np.zeros(gallery.shape[1])
    with sklearn.config_context(skip_parameter_validation=True):
        for _ in range(trees):
            bag = np.bincount(random.randint(n, size=n), minlength=n).astype(float)
            tree.fit(gallery, indicators, sample_weight=bag, check_input=False)
            votes += tree.tree_.predict(probes).reshape(votes.shape)
            importance += tree.tree_.compute_feature_importances(normalize=False)
    return Votes(votes, importance)
