from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import torch
from scipy.spatial.distance import pdist
from scipy.stats import vonmises
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score

from gaitsig.gait.phase.phaser import GRID
from gaitsig.gait.walk import Bout, Sampling, Walk
from gaitsig.models.contrastive import ContrastiveLSTM
from gaitsig.models.devices.choice import has_bfloat16
from gaitsig.models.gru import GRUPredictor
from gaitsig.models.lstm import LSTMPredictor
from gaitsig.models.scaler import Scaler
from gaitsig.models.training.fitting import seeded
from gaitsig.signatures.interpretation import read_out
from gaitsig.signatures.model import SignatureModel
from gaitsig.signatures.stream import Extraction
from gaitsig.signatures.strides import stride_curves

SAMPLING = Sampling(("a", "b", "c"), ("a",), 100.0, 0.1)
EXTRACTION = Extraction(n_components=5, settle_s=0.2)
FITTED = [True, True, False, True]


def make_walk(seed, lengths):
    rng, bouts = np.random.default_rng(seed), []
    for length in lengths:
        phase = rng.uniform(0, 6) + np.arange(length) * rng.uniform(0.1, 0.13)
        values = np.sin(phase[:, None] * [1, 1, 2] + [0, 1, seed]) * [9, 4, 2] + seed
        values += rng.normal(0, 0.1, values.shape)
        bouts.append(Bout(values.astype(np.float32), phase.astype(np.float32), 0, length / 100))
    return Walk({"trial_id": str(seed)}, tuple(bouts), np.zeros((3, 100)))


WALKS = [make_walk(seed, lengths) for seed, lengths in enumerate([[400], [150, 333], [911], [201]])]
SCALER = Scaler.fit([walk.values for walk in WALKS])


def fit(kind=LSTMPredictor, walks=WALKS, fitted=FITTED, **settings):
    network = seeded(partial(kind, 3, hidden_size=12), 0).eval()
    extraction = replace(EXTRACTION, **settings)
    return SignatureModel.fit(network, SCALER, SAMPLING, extraction, walks, fitted)


@torch.no_grad()
def naive_latents(network, walk):
    """Torch's own layer, called a sample at a time: latents, next samples and phases."""
    rows = []
    for bout in walk.bouts:
        samples, state = SCALER.standardise(torch.from_numpy(bout.values)), None
        for time in range(len(samples) - 1):
            h, state = network.rnn(samples[time : time + 1], state)
            latent = torch.cat([h[0], state[1][0].tanh()]) if isinstance(state, tuple) else h[0]
            if time >= 20:
                rows.append((latent.numpy(), samples[time + 1].numpy(), bout.phase[time]))
    return [np.array(column, dtype=float) for column in zip(*rows, strict=True)]


@pytest.mark.parametrize("kind", [LSTMPredictor, GRUPredictor])
def test_streaming_equals_a_naive_whole_array_extraction(kind):
    model, curves = fit(kind)
    naive = [naive_latents(model.network, walk) for walk in WALKS]
    latents, targets, _ = (np.concatenate(part) for part in zip(*naive[:2], naive[3], strict=True))
    pca = PCA(5).fit(latents)  # its sign rule is ours
    for (own, _, phase), curve in zip(naive, curves, strict=True):
        weights = vonmises.pdf(phase[:, None], 20, GRID)
        np.testing.assert_allclose(
            curve, pca.transform(own).T @ weights / weights.sum(0), atol=2e-4
        )

    readout = model.network.readout
    for n in (1, 3, 5):
        rebuilt = pca.transform(latents)[:, :n] @ pca.components_[:n] + pca.mean_
        predicted = readout(torch.tensor(rebuilt[:, :12]).float()).detach()
        expected = r2_score(targets, predicted, multioutput="variance_weighted")
        assert model.basis.input_r2[n - 1] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("memory_mb", [0.001, 0.02, 0.1])
def test_chunked_equals_unchunked(memory_mb):
    np.testing.assert_allclose(fit(memory_mb=memory_mb)[1], fit()[1], atol=2e-4)


def test_trials_outside_the_fit_leave_no_trace_on_it():
    model, curves = fit()
    alone, _ = fit(walks=[WALKS[0], WALKS[1], WALKS[3]], fitted=[True] * 3)
    np.testing.assert_allclose(alone.transform(WALKS)[0], curves, atol=2e-4)
    assert alone.usual_error == pytest.approx(model.usual_error)


def test_a_basis_from_every_third_sample_is_nearly_the_same():
    np.testing.assert_allclose(
        fit(basis_samples=400)[0].basis.variances, fit()[0].basis.variances, atol=0.01
    )


def test_a_basis_from_few_samples_sees_every_phase_of_normalised_cycles():
    phase = np.arange(10_000, dtype=np.float32) * 2 * np.pi / 100
    values = (np.sin(phase[:, None] * [1, 1, 2] + [0, 1, 2]) * [9, 4, 2]).astype(np.float32)
    walks = [replace(WALKS[0], bouts=(Bout(values, phase, 0, 100),))]
    few, every = (fit(walks=walks, fitted=[True], basis_samples=n)[0] for n in (200, None))
    np.testing.assert_allclose(few.basis.variances[:3], every.basis.variances[:3], rtol=0.05)


def test_strides_average_to_their_signature():
    model, curves = fit()
    strides = list(stride_curves(model, WALKS))
    turns = (WALKS[2].bouts[0].phase[-2] - WALKS[2].bouts[0].phase[20]) / (2 * np.pi)
    assert len(strides[2]) == int(turns)
    np.testing.assert_allclose(strides[2].mean(axis=0), curves[2], atol=0.02)


def test_the_read_out_of_a_whole_signature_is_the_average_prediction():
    model, curves = fit(n_components=24)
    latents, _, phase = naive_latents(model.network, WALKS[0])
    predicted = SCALER.restore(
        model.network.readout(torch.tensor(latents[:, :12]).float())
    ).detach()
    weights = vonmises.pdf(phase[:, None], 20, GRID)
    np.testing.assert_allclose(
        read_out(model, curves[0]), predicted.numpy().T @ weights / weights.sum(0), atol=1e-3
    )


@pytest.mark.skipif(not has_bfloat16(torch.device("cpu")), reason="this CPU has no bfloat16")
def test_bfloat16_keeps_the_distances_and_is_saved_with_the_model():
    (full, expected), (half, curves) = fit(), fit(precision="bf16")
    assert (full.extraction.precision, half.extraction.precision) == ("32", "bf16")
    assert not np.array_equal(curves, expected)
    distances = (pdist(each.reshape(len(WALKS), -1)) for each in (curves, expected))
    np.testing.assert_allclose(*distances, rtol=0.005)


def test_the_contrastive_read_out_is_the_regression_on_its_components():
    network = seeded(partial(ContrastiveLSTM, 3, hidden_size=12), 0).eval()
    model, _ = SignatureModel.fit(network, SCALER, SAMPLING, EXTRACTION, WALKS, [True] * 4)
    chunks = list(model.chunks(WALKS))
    latents = torch.cat([chunk.latents[chunk.counted] for chunk in chunks])
    targets = torch.cat([chunk.targets[chunk.counted] for chunk in chunks])
    scores = (latents - model.basis.mean) @ model.basis.components.T
    line = LinearRegression().fit(scores, targets)
    np.testing.assert_allclose(model.basis.effects, line.coef_, rtol=0.01, atol=1e-3)
    np.testing.assert_allclose(model.basis.centre, line.intercept_, atol=1e-3)


@pytest.mark.parametrize("kind", [LSTMPredictor, GRUPredictor, ContrastiveLSTM])
@torch.no_grad()
def test_latents_go_on_from_their_state_as_the_layer_does(kind):
    network = seeded(partial(kind, 3, hidden_size=12), 0).eval()
    inputs = torch.from_numpy(WALKS[0].values[:90]).view(3, 30, 3).transpose(0, 1)
    expected, _ = network(inputs, state := network.zero_state(3))
    for sample, output in zip(inputs, expected, strict=True):
        latents, state = network.latents(sample[None], state)
        torch.testing.assert_close(latents[0, :, :12], output, atol=1e-5, rtol=0)


@pytest.mark.parametrize("gate_bias", [0, -12, -60, -200])
@torch.no_grad()
def test_the_cell_state_is_found_behind_a_nearly_shut_gate(gate_bias):
    network = seeded(partial(LSTMPredictor, 3, hidden_size=12), 0).eval()
    network.rnn.bias_ih_l0[36:] = gate_bias
    inputs, state, cells = torch.from_numpy(WALKS[0].values[:50, None]), network.zero_state(1), []
    found = network.latents(inputs, state)[0][..., 12:]
    for sample in inputs:
        _, state = network(sample[None], state)
        cells.append(state[1].tanh())
    expected = torch.stack(cells) * (gate_bias > -100)  # beyond that, 32 bits hold no gate
    torch.testing.assert_close(found, expected, atol=2e-5, rtol=0)
