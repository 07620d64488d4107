"""The signature, and the same made with the network's initial weights.

torch is imported on use, so that commands without a network do not wait for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
import pandas as pd

from gaitsig.core.signature_table import signature_table
from gaitsig.gait.walk import Sampling, Walk
from gaitsig.representations.protocol import FitData, Representation

if TYPE_CHECKING:
    from gaitsig.signatures.model import SignatureModel


@dataclass(frozen=True, eq=False)
class Signature(Representation):
    name = "signature"
    title = "the signature"
    description = "the trained network's principal components, averaged over the gait cycle"
    learns = "network"
    control = False
    saved_as = ".pt"
    stage: ClassVar[str] = "Signatures"

    model: "SignatureModel"

    @classmethod
    def fit_transform(cls, data: FitData) -> tuple[Self, pd.DataFrame]:
        from gaitsig.signatures.model import SignatureModel

        trained = data.trained
        assert trained is not None
        model, curves = SignatureModel.fit(
            trained.untrained if cls.control else trained.network,
            trained.scaler,
            data.sampling,
            trained.extraction,
            data.walks,
            data.fitted,
            cls.stage,
        )
        return cls(model), _table(curves)

    def transform(self, walks: Sequence[Walk]) -> pd.DataFrame:
        return _table(self.model.transform(walks, self.stage)[0])

    @classmethod
    def file(cls, run: Path, suffix: str) -> Path:
        return super().file(run, suffix) if cls.control else run / f"model{suffix}"

    def save(self, run: Path) -> None:
        self.model.save(self.file(run, self.saved_as))

    @classmethod
    def load(cls, run: Path, sampling: Sampling, device: str) -> Self:
        from gaitsig.signatures.model import SignatureModel

        return cls(SignatureModel.load(cls.file(run, cls.saved_as), device))


class Untrained(Signature):
    name = "untrained"
    title = "the untrained network"
    description = "the signature of the same network with its initial weights"
    control = True
    stage = "Untrained control"


def _table(curves: np.ndarray) -> pd.DataFrame:
    return signature_table(pd.DataFrame(), curves)
