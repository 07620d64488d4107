import numpy as np
import pandas as pd
import pytest

from gaitsig.analysis.groups import classify_groups
from gaitsig.core.errors import Unsupported


def cohort(sizes, effect, seed=0):
    """Each person's three trials are all but the same, so any leak would give a perfect score."""
    random = np.random.default_rng(seed)
    group = np.repeat(np.arange(len(sizes)), sizes)
    people = random.normal(size=(len(group), 10)) + effect * np.eye(10)[group]
    person = np.repeat(np.arange(len(group)), 3)
    labels = pd.DataFrame({"subject": person + 100, "group": np.array(list("abc"))[group[person]]})
    return labels, {"x": pd.DataFrame(people[person] + random.normal(0, 0.01, (len(person), 10)))}


def test_a_real_difference_is_found():
    row = classify_groups(*cohort((12, 8, 6), effect=8)).summary.iloc[0]
    assert (row.balanced_accuracy, row.chance, row.p_value) == (1, 1 / 3, 0.001)
    assert 0.7 < row.ci_low < 0.9


def test_knowing_people_apart_is_not_knowing_their_group():
    runs = pd.concat(
        classify_groups(*cohort((14, 6), effect=0, seed=seed), permutations=99).summary
        for seed in range(40)
    )
    assert runs.balanced_accuracy.mean() == pytest.approx(0.5, abs=0.07)
    assert np.mean(runs.p_value <= 0.05) <= 0.125


def test_predictions_are_those_of_the_discriminant_written_out():
    labels, tables = cohort((9, 7, 5), effect=1.5)
    people = tables["x"].groupby(labels.subject).mean()
    groups = labels.groupby("subject").group.first()
    expected = []
    for subject in people.index:
        rest = people.drop(subject)
        scaled = (people - rest.mean()) / rest.std()
        metric = np.linalg.inv(rest.corr() + np.eye(10))
        gaps = scaled.drop(subject).groupby(groups).mean() - scaled.loc[subject]
        expected.append((gaps @ metric * gaps).sum(axis=1).idxmin())
    assert list(classify_groups(labels, tables).predictions.predicted_group) == expected


def test_groups_that_cannot_be_classified_say_why():
    labels, tables = cohort((4, 4), effect=1)
    for group, reason in [
        (None, "no group label"),
        ("a", "two or more groups"),
        (["a"] * 18 + ["b"] * 6, "b has 2"),
        (["a", "b"] * 12, "changes within 100"),
    ]:
        with pytest.raises(Unsupported, match=reason):
            classify_groups(labels.assign(group=group), tables)
