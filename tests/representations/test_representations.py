import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pyriemann.geometry.tangentspace import tangent_space
from scipy.stats import vonmises
from sklearn.base import clone

from gaitsig import GaitsigError
from gaitsig.gait.phase.phaser import GRID, TURN, phase_average
from gaitsig.gait.quality.screening import screen_for
from gaitsig.gait.selection import Selection
from gaitsig.gait.walk import Bout, Sampling, Walk
from gaitsig.models.covnet import CovNet
from gaitsig.models.data import GaitDataModule
from gaitsig.models.lstm import LSTMPredictor
from gaitsig.models.scaler import Scaler
from gaitsig.representations import KINDS, estimators
from gaitsig.representations.protocol import FitData
from gaitsig.signatures.stream import Extraction
from gaitsig.signatures.training import Trained, new_network
from gaitsig.simulation.cohort import CohortDesign, simulate_cohort
from scripts.studies.small_cohorts import one_cohort

SAMPLING = Sampling(("a", "b"), ("a",), 100.0, 0.1)


def make_walk(person, strides=6.0, start=0.0, offset=0.0, noise=0.02):
    phase = start + np.arange(round(strides * 110)) * TURN / 110
    jolt = np.exp(60 * (np.cos(phase[:, None] - [person, 2 * person]) - 1))  # each has their own
    values = np.sin(phase[:, None] + [0, 1]) + 0.3 * jolt
    values = 10 * values + offset + np.random.default_rng(person).normal(0, noise, values.shape)
    bout = Bout(values.astype(np.float32), phase.astype(np.float32), 0, len(phase) / 100)
    return Walk(
        {"trial_id": str(person), "subject": str(person)},
        (bout,),
        phase_average(bout.values, bout.phase),
    )


WALKS = [make_walk(person, offset=3 * person) for person in range(4)]


@pytest.fixture(scope="module")
def data():
    networks = [new_network(partial(LSTMPredictor, hidden_size=8), SAMPLING, s) for s in (0, 1)]
    scaler = Scaler.fit([walk.values for walk in WALKS[:3]])
    trained = Trained(*(each.eval() for each in networks), scaler, Extraction(n_components=3), None)
    return FitData(WALKS, [True, True, True, False], SAMPLING, trained=trained)


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
class TestEveryRepresentation:
    @pytest.fixture
    def data(self, kind, data):
        if kind.suits(data):
            return data
        networks = [new_network(CovNet, SAMPLING, seed).eval() for seed in (0, 1)]
        for network in networks:
            network.adapt(GaitDataModule(data.fitted_series, data.trained.scaler), WALKS[:3])
            network.finish(WALKS[:3], data.trained.scaler)
        return replace(
            data, trained=replace(data.trained, network=networks[0], untrained=networks[1])
        )

    def test_a_saved_one_gives_the_fitted_table(self, kind, data, tmp_path):
        fitted, table = kind.fit_transform(replace(data, kappa=7.0))
        fitted.save(tmp_path)
        if hasattr(kind, "saved_by"):
            kind.saved_by.fit(data).save(tmp_path)
        assert kind.saved_in(tmp_path) and len(table) == 4 and table.notna().all(axis=None)
        again = kind.load(tmp_path, SAMPLING, "cpu").transform(WALKS[::-1])[::-1]
        pd.testing.assert_frame_equal(again.reset_index(drop=True), table, atol=1e-5)

    def test_it_learns_nothing_from_other_trials(self, kind, data):
        other = replace(data, walks=[*WALKS[:3], make_walk(9, offset=50)])
        first, second = (kind.fit_transform(each)[1][:3] for each in (data, other))
        pd.testing.assert_frame_equal(first, second, atol=1e-5)

    @pytest.mark.parametrize(("strides", "start"), [(1.0, 0.0), (1.3, 2.0), (2.5, 4.0)])
    def test_a_short_pass_resembles_the_whole_walk(self, kind, data, strides, start):
        fitted, table = kind.fit_transform(data)
        short = fitted.transform([make_walk(1, strides, start, offset=3)]).to_numpy()
        distances = np.linalg.norm(table.to_numpy() - short, axis=1)
        # A covariance of 40 filters keeps more of one stride's noise than a mean cycle does.
        share = 0.6 if kind.name.startswith("covnet") else 0.25
        assert distances[1] < share * np.delete(distances, 1).min()


def test_kinematics_follows_kappa(data):
    (bout,) = WALKS[0].bouts
    weights = vonmises.pdf(bout.phase[:, None], 3, GRID)
    table = KINDS["kinematics"].fit_transform(replace(data, kappa=3.0))[1]
    np.testing.assert_allclose(
        table.iloc[0], (bout.values.T @ weights / weights.sum(0)).ravel(), atol=1e-4
    )


def test_an_offset_barely_reaches_the_residual(data):
    def offset_against_person(name):
        walks = [make_walk(0), make_walk(0, offset=5), make_walk(1)]
        own, moved, other = KINDS[name].fit(data).transform(walks).to_numpy()
        return np.linalg.norm(moved - own) / np.linalg.norm(other - own)

    assert offset_against_person("residual") < 0.5 and offset_against_person("kinematics") > 3


def test_the_covariance_is_pyriemanns_tangent_vector(data):
    sd = np.vstack([walk.values for walk in WALKS[:3]]).std(axis=0, dtype=float)
    stacks = [
        np.hstack([np.roll(walk.values / sd, d, axis=0)[20:] for d in (0, 2, 4, 6, 9, 12, 16, 20)])
        for walk in WALKS
    ]
    matrices = np.array([np.cov(stack.T, bias=True) for stack in stacks])
    reference = matrices[:3].mean(axis=0)
    reference += 1e-4 * np.trace(reference) / 16 * np.eye(16)
    expected = tangent_space(matrices + 0.01 * reference, reference)
    table = KINDS["covariance"].fit_transform(data)[1]
    np.testing.assert_allclose(table, expected - expected[:3].mean(axis=0), atol=1e-6)


@pytest.mark.parametrize(("n_channels", "width"), [(1, 36), (7, 1596), (18, 2628), (60, 2628)])
def test_the_covariance_keeps_a_sensible_size(n_channels, width):
    rng, (bout,) = np.random.default_rng(0), WALKS[0].bouts
    bouts = [replace(bout, values=rng.normal(size=(660, n_channels))) for _ in range(3)]
    walks = [replace(WALKS[0], bouts=(each,)) for each in bouts]
    table = KINDS["covariance"].fit_transform(FitData(walks, [True] * 3, SAMPLING))[1]
    assert table.shape == (3, width) and np.isfinite(table).all(axis=None)


def test_a_small_cohort_is_named_and_accepted_on_another_day():
    design = CohortDesign(n_subjects=18, duration_s=10, seed=5)
    screening, rng = screen_for(simulate_cohort(design), Selection()), np.random.default_rng(0)
    found = pd.DataFrame([one_cohort(screening.walks, screening.sampling, 6, rng) for _ in "abc"])
    assert found["chose the sum"].all() and found["ranked first"].mean() >= 0.9
    assert found["named and accepted"].mean() >= 0.5


def test_the_estimators_fit_and_transform_by_trial_id():
    cohort = simulate_cohort(CohortDesign(n_subjects=2, n_days=1, speeds=(1.2,), duration_s=5))
    for estimator in (estimators.Kinematics, estimators.Residual, estimators.Covariance):
        fitted = clone(estimator(channels="sagittal"))
        table = fitted.fit_transform(cohort)
        assert list(table.index) == list(cohort.labels["trial_id"])
        pd.testing.assert_frame_equal(fitted.transform(cohort), table)


def test_a_damaged_file_is_named(data, tmp_path):
    KINDS["residual"].fit(data).save(tmp_path)
    (tmp_path / "representations/residual.npz").write_bytes(b"PK")
    with pytest.raises(GaitsigError, match=r"residual\.npz is missing or damaged"):
        KINDS["residual"].load(tmp_path, SAMPLING, "cpu")


def test_commands_without_a_network_do_not_import_torch():
    code = "import sys, gaitsig.pipeline.commands.features, gaitsig.pipeline.commands.analyze;"
    subprocess.run([sys.executable, "-c", code + "assert 'torch' not in sys.modules"], check=True)
