"""The pooled vector of `model=covnet`, and the same made with the network's initial weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self, cast

import pandas as pd

from gaitsig.gait.walk import Sampling, Walk
from gaitsig.representations.latent import Signature, Untrained
from gaitsig.representations.protocol import FitData, Representation

if TYPE_CHECKING:
    from gaitsig.models.covnet import CovNet
    from gaitsig.models.scaler import Scaler


@dataclass(frozen=True, eq=False)
class Pooled(Representation):
    name = "covnet"
    title = "the covnet vector"
    description = "the covariance of the trained network's filters"
    learns = "network"
    control = False
    ignores_levels = True
    saved_by: ClassVar[type[Signature]] = Signature

    network: "CovNet"
    scaler: "Scaler"

    @classmethod
    def suits(cls, data: FitData) -> bool:
        return data.trained is not None and data.trained.network.architecture == "covnet"

    @classmethod
    def fit(cls, data: FitData) -> Self:
        assert data.trained is not None
        network = data.trained.untrained if cls.control else data.trained.network
        return cls(cast("CovNet", network), data.trained.scaler)

    def transform(self, walks: Sequence[Walk]) -> pd.DataFrame:
        return self.network.pool(walks, self.scaler)

    def save(self, run: Path) -> None:
        """The signature's model holds all of it."""

    @classmethod
    def load(cls, run: Path, sampling: Sampling, device: str) -> Self:
        model = cls.saved_by.load(run, sampling, device).model
        return cls(cast("CovNet", model.network), model.scaler)


class PooledUntrained(Pooled):
    name = "covnet_untrained"
    title = "the untrained covnet vector"
    description = "the covariance of the network's filters before training"
    control = True
    saved_by = Untrained
