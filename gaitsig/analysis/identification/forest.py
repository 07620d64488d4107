"""A random forest that votes as it grows."""

import warnings
from typing import NamedTuple

import numpy as np

# scikit-learn takes one trial a person for a regression target, and warns.
MANY_CLASSES = "The number of unique classes"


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
    """Bag scikit-learn's trees (Breiman 2001).

    Its own forest keeps every tree, about 1 GB for 126 people, and on a small gallery spends half
    its time copying and checking estimators. This drops each tree once it has voted.
    """
    import sklearn
    from sklearn.tree import DecisionTreeClassifier

    gallery, probes = np.asfortranarray(gallery, "f4"), np.ascontiguousarray(probes, "f4")
    random = np.random.RandomState(np.random.MT19937(seed))
    tree = DecisionTreeClassifier(max_features=features_a_split, random_state=random)
    shares, importance = np.zeros((len(probes), classes.max() + 1)), np.zeros(gallery.shape[1])
    with sklearn.config_context(skip_parameter_validation=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", MANY_CLASSES)
        for _ in range(trees):
            bag = np.bincount(
                random.randint(len(gallery), size=len(gallery)), minlength=len(gallery)
            )
            tree.fit(gallery, classes, sample_weight=bag.astype(float), check_input=False)
            shares += tree.predict_proba(probes, check_input=False)
            importance += tree.tree_.compute_feature_importances(normalize=False)
    return Votes(shares / trees, importance)
