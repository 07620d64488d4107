"""Dropout whose mask is cheap to draw."""

import torch
from torch import Tensor, nn

_LEVELS = 2**16


class Dropout(nn.Dropout):
    """On a CPU, torch's mask takes a sixth of a training step. Here one draw serves four values."""

    def forward(self, values: Tensor) -> Tensor:
        if not (self.training and self.p and values.is_cpu):
            return super().forward(values)
        words = torch.empty(-(-values.numel() // 4), dtype=torch.int64).random_(-(2**63), None)
        draws = words.view(torch.int16)[: values.numel()].view(values.shape)
        kept = draws >= int(self.p * _LEVELS) - _LEVELS // 2
        return values * kept.to(values.dtype).div_(1 - self.p)
