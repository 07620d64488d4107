from functools import partial

import numpy as np
import pytest
import torch
from scipy.linalg import fractional_matrix_power

from gaitsig import GaitsigError
from gaitsig.gait.walk import Bout, Walk
from gaitsig.models.batches.invented import PEOPLE_FOR_OTHER_DAYS
from gaitsig.models.covnet import CovNet
from gaitsig.models.data import GaitDataModule
from gaitsig.models.pooling import pooled
from gaitsig.models.scaler import Scaler
from gaitsig.models.training.fitting import seeded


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
    np.testing.assert_allclose(network.pool(walks, data.scaler)[0], expected, atol=1e-4)


def test_an_offset_does_not_move_the_pooled_vector():
    walks = [walk("a"), walk("a", level=0.5), walk("b", n=590)]
    network, data = adapted(walks)
    own, moved, other = network.pool(walks, data.scaler)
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
