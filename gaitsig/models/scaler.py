"""Standardising channels over the cohort. Never by trial: a person's offsets carry identity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor


@dataclass(frozen=True, eq=False)
class Scaler:
    mean: Tensor
    sd: Tensor

    @classmethod
    def fit(cls, series: Sequence[np.ndarray]) -> "Scaler":
        """Pool the series (samples, channels) without joining them in memory."""
        count = sum(len(values) for values in series)
        mean = sum(values.sum(axis=0, dtype=float) for values in series) / count
        variance = sum(((values - mean) ** 2).sum(axis=0) for values in series) / count
        sd = np.where(variance > 0, np.sqrt(variance), 1.0)
        return cls(torch.tensor(mean).float(), torch.tensor(sd).float())

    def to(self, device: torch.device) -> "Scaler":
        return Scaler(self.mean.to(device), self.sd.to(device))

    def standardise(self, values: Tensor) -> Tensor:
        return (values - self.mean) / self.sd

    def restore(self, standardised: Tensor) -> Tensor:
        return standardised * self.sd + self.mean
