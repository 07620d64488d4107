import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import binom, ortho_group, pearsonr

from gaitsig.analysis.agreement import agreement, distance_matrix
from gaitsig.analysis.change import ChangeTest, Enrolled, distance, stride_noise


def test_the_bootstrap_gives_the_standard_error_of_a_mean():
    rng = np.random.default_rng(0)
    assert stride_noise(rng.normal(0, 2, (25, 4, 100)), rng).std() == pytest.approx(2 / 5, rel=0.05)
    assert stride_noise(np.ones((2, 4, 100)), rng) is None


def test_the_interval_covers_a_known_distance():
    rng, truth, covered = np.random.default_rng(1), np.full((1, 4), 2.0), []
    for _ in range(100):
        strides = truth + rng.normal(size=(60, 1, 4))
        found = distance(strides.mean(axis=0), stride_noise(strides, rng), 0.05)
        covered.append(found["ci_low"] <= 4 <= found["ci_high"])
    assert 88 <= sum(covered) < 100


def test_the_centroid_moves_to_the_trials_speed_and_leaves_its_person_out():
    labels = pd.DataFrame({"subject": list("aabbc"), "speed": [1, 2, 1, 2, 1.5]})
    curves = (10 * labels["speed"].to_numpy() + [1, 1, -1, -1, 99]).reshape(-1, 1, 1)
    found = Enrolled(labels, curves).from_centroid(
        {"subject": "c", "speed": 3}, np.array([[34]]), None, 0.05
    )
    assert found["distance"] == pytest.approx(4)
    assert (found["speed_matched"], found["extrapolated"], found["n_reference"]) == (True, True, 4)


def test_day_to_day_differences_are_flagged_at_the_stated_rate_and_a_change_is_located():
    rng, day_sd, flagged = np.random.default_rng(2), np.array([[0.5], [3], [1]]), []
    labels = pd.DataFrame(
        {"subject": np.repeat(range(8), 4), "day": [1, 1, 2, 2] * 8, "strides": 20}
    )
    labels["trial_id"] = labels.index
    trial, noise = {"subject": 0, "strides": 20}, rng.normal(0, 0.01, (99, 3, 5))
    for _ in range(200):
        # The worst case: a day has one level and one shape, which all of its trials share.
        *days, visit = day_sd * rng.normal(size=(17, 3, 2)) @ [np.ones(5), np.arange(-2, 3) / 4]
        test = ChangeTest(Enrolled(labels, np.repeat(days, 2, axis=0)), np.eye(3), 0.05)
        flagged.append(test(trial, visit, noise)[0]["changed"])
    assert binom.ppf(0.005, 200, 0.05) <= sum(flagged) <= binom.ppf(0.995, 200, 0.05)

    visit[0, 3] += 6  # no more than the second channel's usual differences
    verdict, *_ = test(trial, visit, noise)
    assert [verdict[key] for key in ("changed", "channel", "phase")] == [True, 0, 3]
    assert verdict["compared_with"] == "other days"


def test_a_shape_that_varies_in_several_ways_is_flagged_at_no_more_than_the_stated_rate():
    rng, flagged = np.random.default_rng(4), 0
    labels = pd.DataFrame({"subject": np.repeat(range(12), 2), "day": [1, 2] * 12, "strides": 20})
    labels["trial_id"] = labels.index
    modes = np.cos(np.outer(range(1, 7), np.arange(20) * np.pi / 10)) / np.arange(1, 7)[:, None]
    trial, noise = {"subject": 0, "strides": 20}, rng.normal(0, 1e-3, (99, 3, 20))
    for _ in range(200):
        *days, visit = rng.normal(size=(25, 3, 6)) @ modes + rng.normal(size=(25, 3, 1))
        test = ChangeTest(Enrolled(labels, np.array(days)), np.eye(3), 0.05)
        flagged += test(trial, visit, noise)[0]["changed"]
    assert 0 < flagged <= binom.ppf(0.995, 200, 0.05)


def test_agreement_ignores_rotation_and_order():
    rng = np.random.default_rng(3)
    first, other = (pd.DataFrame(rng.normal(size=(9, 4))) for _ in range(2))
    tables = {
        "first": first,
        "turned": (first @ ortho_group.rvs(4, random_state=0))[::-1],
        "other": other,
    }
    found = agreement({name: distance_matrix(table) for name, table in tables.items()})
    expected = pearsonr(pdist(first), pdist(other)).statistic
    assert found["correlation"].tolist() == pytest.approx([1, expected, expected], abs=1e-5)
