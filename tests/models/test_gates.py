import numpy as np
import pytest
import torch
from scipy.special import expit

from gaitsig.models.gates import sigmoid_layer


@pytest.mark.parametrize("shape", [(1, 4, 3), (7, 128, 51), (33, 2048, 531)])
@pytest.mark.parametrize("torch_has_packing", [True, False])
def test_gates_are_the_sigmoid_of_the_product(monkeypatch, shape, torch_has_packing):
    lanes, outputs, inputs = shape
    if not torch_has_packing:
        monkeypatch.setattr(torch.ops, "mkldnn", object())
    rng = np.random.default_rng(0)
    weights = rng.normal(size=(outputs, inputs)) / np.sqrt(inputs)
    layer = sigmoid_layer(torch.tensor(weights).float(), lanes)
    for scale in (1, 100):  # the second saturates
        rows = scale * rng.normal(size=(lanes, inputs))
        found = layer(torch.tensor(rows).float())
        np.testing.assert_allclose(found, expit(rows @ weights.T), atol=scale * 2e-6)
