import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import roc_auc_score

from gaitsig.analysis.identification import match, verify
from gaitsig.analysis.identification.thresholds import threshold_for
from gaitsig.analysis.identification.verification import equal_error_rate, roc_curve
from gaitsig.core.errors import GaitsigError, Unsupported


def matches(labels, table, enrolled, **settings):
    return match(table[enrolled], labels[enrolled], table[~enrolled], labels[~enrolled], **settings)


@given(st.integers(0, 99))
def test_the_area_under_the_roc_is_scikit_learns(seed):
    genuine, impostor = np.random.default_rng(seed).integers(8, size=(2, 20)) + np.c_[[2, 0]]
    roc = roc_curve(genuine, impostor)
    area = np.trapezoid(roc["true_accept_rate"], roc["false_accept_rate"])
    assert area == pytest.approx(roc_auc_score(np.repeat([1, 0], 20), np.r_[genuine, impostor]))


def test_the_equal_error_rate_of_two_normals():
    scores = stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000))
    assert equal_error_rate(roc_curve(scores + 2, scores)) == pytest.approx(0.1587, abs=0.001)
    assert equal_error_rate(roc_curve(scores + 20, scores)) == 0


def test_a_threshold_promises_only_what_its_sample_allows():
    assert threshold_for(np.arange(1.0, 100), 0.05, n_people=99) == (95, 0.05)
    assert threshold_for(np.arange(1.0, 100), 0.05, n_people=9) == (99, 0.1)


@pytest.mark.parametrize(
    ("size", "speeds", "method"),
    [(3, True, "speed_adjusted"), (3, False, "whitened"), (1, False, "cosine")],
)
def test_the_enrolled_are_named_and_strangers_pass_at_the_stated_rate(
    walkers, size, speeds, method
):
    labels, table = walkers((size + 1,) * 60 + (1,) * 400, width=40, noise=0.3, trend=1)
    labels = labels if speeds else labels.drop(columns="speed")
    known = labels.subject < "060"
    enrolled = known & (labels.groupby("subject").cumcount() < size)
    found = matches(labels, table, enrolled, false_accept_rate=0.2)
    best, truth = found.query("rank == 1").reset_index(), labels[~enrolled].reset_index()
    assert list(best.trial_id) == list(truth.trial_id)
    assert set(found.method) == {method}
    assert (best.accepted & (best.subject == truth.subject))[:60].all()
    assert best.accepted[60:].mean() == pytest.approx(0.2, abs=0.1)
    assert not found.query("rank > 1").accepted.any()
    assert found.false_reject_rate.isna().all() == (size == 1)


def test_each_probe_gets_its_own_method_and_no_other_affects_it(walkers):
    labels, table = walkers()
    labels.loc[[3, 7, 11], "speed"] = [1.2, np.nan, 3.0]
    enrolled = labels.day == 1
    found = matches(labels, table, enrolled).set_index("trial_id")
    methods = found.query("rank == 1").method[["t3", "t7", "t11"]]
    assert list(methods) == ["speed_adjusted", "whitened", "whitened"]
    alone = match(table[enrolled], labels[enrolled], table.iloc[[3], ::-1], labels.loc[[3]])
    pd.testing.assert_frame_equal(alone.set_index("trial_id"), found.loc["t3"])


def test_a_small_gallery_says_what_it_can_promise(walkers, caplog):
    labels, table = walkers((2,) * 3)
    found = matches(labels, table, labels.day == 1)
    assert set(found.false_accept_rate) == {0.25}
    assert "Expect 25.0%" in caplog.text
    with pytest.raises(Unsupported, match="three or more"):
        matches(labels[:4], table[:4], labels.day[:4] == 1)
    with pytest.raises(GaitsigError, match="lack the gallery's f0"):
        match(table, labels, table.drop(columns="f0"), labels)


def test_verification_sets_its_threshold_without_the_probes(walkers):
    labels, table = walkers((6,) * 20, width=20)
    spoilt = table.copy()
    spoilt[labels.day == 2] = np.random.default_rng(0).normal(size=(60, 20))
    summary, roc, ranks = verify(labels, {"good": table, "spoilt": spoilt})
    good, bad = summary.itertuples()
    assert (good.protocol, good.threshold) == ("day1", bad.threshold)
    assert good.eer < 0.02
    assert good.enrolled_named > 0.9
    assert good.strangers_accepted < 0.15
    assert good.false_accept_rate == pytest.approx(0.05, abs=0.025)
    assert bad.eer == pytest.approx(0.5, abs=0.12)
    ends = roc.groupby("representation")[["false_accept_rate", "true_accept_rate"]]
    assert (ends.first() == 0).all(axis=None)
    assert (ends.last() == 1).all(axis=None)
    assert list(ranks.query("rank == 20").accuracy) == [1, 1]
