from functools import partial

import pytest
import torch

from gaitsig.models import predictor
from gaitsig.models.data import Batch
from gaitsig.models.gru import GRUPredictor
from gaitsig.models.lstm import LSTMPredictor
from gaitsig.models.training.fitting import seeded


@pytest.mark.parametrize("kind", [LSTMPredictor, GRUPredictor])
def test_a_window_in_parts_has_the_gradient_of_the_whole(kind, monkeypatch):
    samples = torch.randn(21, 4, 3, generator=torch.Generator().manual_seed(0))
    batch = Batch(
        inputs=samples[:-1],
        targets=samples[1:],
        weights=torch.ones(20, 4),
        carried=torch.ones(4, 1),
    )

    def gradient():
        network = seeded(partial(kind, 3, hidden_size=8), 0).eval()
        network.error(batch).backward()
        return network.rnn.weight_hh_l0.grad

    whole = gradient()
    monkeypatch.setattr(predictor, "_CPU_VALUES", 7 * 4 * 8)
    torch.testing.assert_close(gradient(), whole)
