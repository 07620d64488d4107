import pytest
import torch

from gaitsig.models.dropout import Dropout


@pytest.mark.parametrize("share", [0.05, 0.2, 0.9])
def test_it_drops_its_share_independently_and_keeps_the_mean(share):
    torch.manual_seed(0)
    values = Dropout(share)(torch.ones(200_001, 3))
    dropped = (values == 0).float()
    assert dropped.mean() == pytest.approx(share, abs=0.003)
    assert values.mean() == pytest.approx(1, abs=0.02)
    assert abs(torch.corrcoef(dropped.T)[0, 1]) < 0.01
    assert Dropout(share).eval()(values) is values
