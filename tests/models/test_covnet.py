from functools import partial

import numpy as np
import pytest
import torch
from scipy.linalg import fractional_matrix_power

from gaitsig import GaitsigError
from gaitsig.gait.walk import Bout, Sampling, Walk
from gaitsig.models.batches.invented import PEOPLE_FOR_OTHER_DAYS
from gaitsig.models.batches.sensors import find_sensors, tilts
from gaitsig.models.covnet import CovNet
from gaitsig.models.data import GaitDataModule
from gaitsig.models.pooling import pooled
from gaitsig.models.scaler import Scaler
from gaitsig.models.training.fitting import seeded
from gaitsig.signatures.training import new_network


def walk(subject, day=1, n=600, level=0):
    phase = np.arange(n) / 17
    values = np.sin(phase[:, None] * [1, 2]) + np.random.default_rng(n).normal(level, 0.05, (n, 2))
    bout = Bout(values.astype(np.float32), phase, 0, n / 100)
    return Walk({"subject": subject, "day": day}, (bout,), None)


def adapted(walks, **settings):
    network = seeded(partial(CovNet, 2, **settings), 0).eval()
    data = GaitDataModule([each.values for each in walks], Scaler(torch.zeros(2), torch.ones(2)))
    return network, network.adapt(data, walks)


def test_pooling_is_scipys_fourth_root():
    matrix = np.cov(np.random.default_rng(0).normal(size=(5, 9)))
    root = fractional_matrix_power(matrix + 1e-3 * np.trace(matrix) / 5 * np.eye(5), 0.25)
    np.testing.assert_allclose(pooled(torch.tensor(matrix)), root[np.triu_indices(5)], atol=1e-9)


@pytest.mark.parametrize("samples", [torch.eye(4), torch.arange(8.0).view(4, 2).sin()])
def test_its_gradient_is_the_numerical_one_even_at_equal_eigenvalues(samples):
    assert torch.autograd.gradcheck(lambda x: pooled(x @ x.T), samples.double().requires_grad_())


@pytest.mark.parametrize("rate_hz", [30, 100, 200])
@torch.no_grad()
def test_chunks_of_any_size_give_the_outputs_that_are_pooled(rate_hz):
    walks = [walk("a"), walk("b", n=500)]
    network, data = adapted(walks, rate_hz=rate_hz)
    state, outputs = network.zero_state(1), []
    for chunk in torch.from_numpy(walks[0].values)[:, None].split([3, 1, 96, 500]):
        latents, state = network.latents(chunk, state)
        outputs.append(latents[:, 0])
    settled = torch.cat(outputs)[network.span :]
    expected = pooled(settled.T.double().cov(correction=0))
    np.testing.assert_allclose(
        network.pool(walks, data.scaler).iloc[0], expected.numpy(), atol=1e-4
    )


def test_an_offset_does_not_move_the_pooled_vector():
    walks = [walk("a"), walk("a", level=0.5), walk("b", n=590)]
    network, data = adapted(walks)
    own, moved, other = network.pool(walks, data.scaler).to_numpy()
    assert np.linalg.norm(moved - own) < 0.01 * np.linalg.norm(other - own)


@pytest.mark.parametrize(
    ("n_people", "pairs", "across"),
    [
        (PEOPLE_FOR_OTHER_DAYS - 1, "auto", False),
        (PEOPLE_FOR_OTHER_DAYS, "auto", True),
        (PEOPLE_FOR_OTHER_DAYS, "same_day", False),
        (2, "other_day", True),
    ],
)
def test_pairs_are_of_one_person_and_span_days_by_the_rule(n_people, pairs, across):
    walks = [walk(str(p), day, level=100 * p + 10 * day) for p in range(n_people) for day in (1, 2)]
    batch = adapted(walks, pairs=pairs)[1].draw(8, np.random.default_rng(0))
    first, second = batch.samples.mean(dim=(0, 2)).view(8, 2).T
    np.testing.assert_allclose((first - second).abs(), 10 * across, atol=1)


@pytest.mark.parametrize(
    ("channels", "sensors"),
    [
        ("acc_x acc_y acc_z gyro_z gyro_y gyro_x", [[[0, 1, 2], [5, 4, 3]]]),
        ("acc_x_l acc_x_r acc_y_l acc_y_r acc_z_l acc_z_r gyr_y_l", [[[0, 2, 4]], [[1, 3, 5]]]),
        ("knee_proxy ThoraxAccelX ThoraxAccelY ThoraxAccelZ", [[[1, 2, 3]]]),
        ("hip_x hip_y hip_z acc_x acc_y acc_norm", []),
    ],
)
def test_sensors_are_found_by_their_names(channels, sensors):
    assert find_sensors(channels.split()) == sensors


def test_a_tilt_turns_a_sensor_as_one_rigid_body():
    rng, sd = np.random.default_rng(0), np.arange(1.0, 8)
    before = rng.normal(size=7)
    after = tilts([[[0, 1, 2], [4, 5, 6]]], sd, 20, rng) @ (before / sd) * sd
    vectors = np.vstack([before, after])[:, [[0, 1, 2], [4, 5, 6]]]
    lengths_and_angle = vectors @ vectors.mT
    np.testing.assert_allclose(lengths_and_angle - lengths_and_angle[0], 0, atol=1e-12)
    assert np.allclose(after[:, 3], before[3]) and np.ptp(after[:, 0]) > 0.1


def test_training_tilts_the_sensors_of_the_named_channels():
    values = np.random.default_rng(0).normal(size=(600, 3)).astype(np.float32)
    walks = [Walk({"subject": s}, (Bout(values, np.arange(600) / 17, 0, 6),), None) for s in "ab"]
    data, spreads = GaitDataModule([values], Scaler.fit([values])), []
    for names in (("acc_x", "acc_y", "acc_z"), ("a", "b", "c")):
        network = new_network(CovNet, Sampling(names, names, 100.0, 0.1), 0)
        mixing = network.adapt(data, walks).draw(200, np.random.default_rng(0)).mixing
        spreads.append(mixing[:, 0, 1].var().item())
    assert spreads[0] - spreads[1] == pytest.approx(0.2**2, rel=0.25)


def test_what_follows_a_short_pass_is_not_learned_from():
    network, data = adapted([walk("a", n=120), walk("b", n=230)])
    batch = data.draw(4, np.random.default_rng(0))
    spoilt = batch.samples.clone()
    spoilt[230:] = 9
    assert network.loss(batch._replace(samples=spoilt)) == network.loss(batch) > 0


@pytest.mark.parametrize(("n_channels", "filters"), [(1, 40), (7, 40), (18, 70), (60, 72)])
def test_the_filters_are_sized_by_the_channels(n_channels, filters):
    assert CovNet(n_channels).latent_size == filters


def test_mistakes_are_named():
    with pytest.raises(GaitsigError, match=r"model\.pairs=days is not valid"):
        CovNet(2, pairs="days")
    with pytest.raises(GaitsigError, match="two or more fitted people"):
        adapted([walk("a"), walk("a", 2)])
