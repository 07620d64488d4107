import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from sklearn.decomposition import PCA

from gaitsig.analysis.distances import within_and_between
from gaitsig.analysis.maps import make_map, place, stress, umap_map
from gaitsig.core.errors import Unsupported

KINDS = ["classical", "metric", "nonmetric"]


def cloud(n_trials, n_columns, seed=0):
    return np.random.default_rng(seed).normal(size=(n_trials, n_columns)) / np.arange(
        1, n_columns + 1
    )


@pytest.mark.parametrize("shape", [(40, 8), (12, 60)])
def test_the_classical_map_is_pca_and_places_new_trials_as_pca_does(shape):
    values, new = cloud(*shape) + 5, cloud(*shape, seed=1) + 5
    pca, coordinates = PCA(3, svd_solver="full").fit(values), make_map(values)
    assert coordinates == pytest.approx(pca.transform(values))
    assert place(values, coordinates, new) == pytest.approx(pca.transform(new))


@given(st.integers(2, 12), st.integers(1, 3), st.integers(0, 99))
def test_three_dimensions_or_fewer_are_mapped_without_error(n_trials, n_dimensions, seed):
    values = cloud(n_trials, n_dimensions, seed) @ cloud(n_dimensions, 20, seed + 1)
    assert pdist(make_map(values)) == pytest.approx(pdist(values), abs=1e-6)


def test_the_order_of_the_trials_does_not_flip_an_axis():
    values = cloud(12, 60)
    assert make_map(values[::-1])[::-1] == pytest.approx(make_map(values))


def test_each_kind_of_map_lowers_its_own_stress():
    values = cloud(40, 30)
    classical, metric, nonmetric = (stress(values, make_map(values, kind=kind)) for kind in KINDS)
    assert metric["stress"] < min(classical["stress"], nonmetric["stress"])
    assert nonmetric["stress_nonmetric"] < metric["stress_nonmetric"]


def test_a_map_at_half_scale_has_the_right_order_and_stress_one_half():
    values = cloud(10, 3)
    assert stress(values, values / 2) == pytest.approx({"stress": 0.5, "stress_nonmetric": 0})


@pytest.mark.parametrize("kind", KINDS)
def test_known_trials_are_placed_exactly_and_their_neighbours_beside_them(kind):
    values = cloud(30, 20)
    coordinates = make_map(values, kind=kind)
    assert np.array_equal(place(values, coordinates, values[5:9]), coordinates[5:9])
    assert place(values, coordinates, values + 1e-5) == pytest.approx(coordinates, abs=1e-3)


@pytest.mark.slow
def test_umap_keeps_each_persons_trials_together():
    people = np.repeat(np.arange(4), 10)
    places = umap_map(cloud(40, 8) + 20 * np.eye(8)[people], seed=0)
    apart = np.linalg.norm(places[:, None] - places, axis=2) + np.diag(np.full(40, np.inf))
    assert people[apart.argmin(axis=1)].tolist() == people.tolist()


def test_too_little_to_map_is_unsupported():
    with pytest.raises(Unsupported, match="differ"):
        make_map(np.ones((5, 4)))
    with pytest.raises(Unsupported, match="five trials"):
        umap_map(cloud(4, 4), seed=0)


def test_distances_within_and_between_people_on_a_line():
    subjects = pd.Series(["a", "a", "b", "b", "c"])
    summary, histogram = within_and_between(subjects, {"line": np.c_[[0.0, 1, 10, 16, 13.5]]})
    row = summary.iloc[0]
    assert (row.n_within, row.n_between) == (2, 8)
    assert (row.median_within, row.median_between) == pytest.approx((3.5, 11.25))
    assert row.share_smaller == 14 / 16  # 6 exceeds the distances 2.5 and 3.5 from b to c
    assert (row.n_subjects, row.n_subjects_closer) == (2, 1)
    assert histogram[["n_within", "n_between"]].sum().tolist() == [2, 8]


def test_people_must_differ_by_more_than_their_days_do():
    random, (people, days) = np.random.default_rng(0), np.divmod(np.arange(120) // 5, 2)
    visits = random.normal(size=(12, 2, 6))[people, days] + random.normal(0, 0.1, (120, 6))
    spaces = {"days": visits, "people": visits + 2 * random.normal(size=(12, 6))[people]}
    table, _ = within_and_between(pd.Series(people), spaces, days)
    assert table.p_value.max() < 1e-9 and table.across_days.all()
    assert (table.p_people < 0.05).tolist() == [False, True]
