"""What every representation can do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from gaitsig.core.signature_table import curve_columns
from gaitsig.gait.phase.phaser import KAPPA
from gaitsig.gait.walk import Sampling, Walk, training_series

if TYPE_CHECKING:
    from gaitsig.signatures.training import Trained


@dataclass(frozen=True, eq=False)
class FitData:
    """What a representation is made from. It may learn only from the `fitted` walks."""

    walks: Sequence[Walk]
    fitted: Sequence[bool]
    sampling: Sampling
    kappa: float = KAPPA
    trained: "Trained | None" = None

    @property
    def fitted_series(self) -> list[np.ndarray]:
        return training_series(list(compress(self.walks, self.fitted)))


class Representation(ABC):
    """Turns walks into a table of numbers, one row per walk.

    Attributes:
        name: In tables and settings.
        title: In a sentence.
        description: What it is, for the report.
        learns: What is fitted on the fitted trials: "nothing", statistics of the "cohort", or
            a "network" with its principal components, which only `gaitsig train` provides.
        control: Whether the signature must beat it to show that the network learned something.
        ignores_levels: Whether a constant offset, as from a refitted sensor, barely changes it.
        saved_as: The suffix of the file that `load` needs, if it needs one.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    description: ClassVar[str]
    learns: ClassVar[Literal["nothing", "cohort", "network"]] = "nothing"
    control: ClassVar[bool] = True
    ignores_levels: ClassVar[bool] = False
    saved_as: ClassVar[str] = ""

    @classmethod
    def suits(cls, data: FitData) -> bool:
        return cls.learns != "network" or data.trained is not None

    @classmethod
    def fit(cls, data: FitData) -> Self:
        """Override this or, where one pass over the data can do both, `fit_transform`."""
        return cls.fit_transform(data)[0]

    @abstractmethod
    def transform(self, walks: Sequence[Walk]) -> pd.DataFrame: ...

    @abstractmethod
    def save(self, run: Path) -> None: ...

    @classmethod
    @abstractmethod
    def load(cls, run: Path, sampling: Sampling, device: str) -> Self: ...

    @classmethod
    def saved_in(cls, run: Path) -> bool:
        """Whether `load` will work. A run may be older than the representation."""
        return not cls.saved_as or cls.file(run, cls.saved_as).is_file()

    @classmethod
    def fit_transform(cls, data: FitData) -> tuple[Self, pd.DataFrame]:
        representation = cls.fit(data)
        return representation, representation.transform(data.walks)

    @classmethod
    def file(cls, run: Path, suffix: str) -> Path:
        return run / "representations" / f"{cls.name}{suffix}"


def curve_table(curves: Sequence[np.ndarray], names: Sequence[str]) -> pd.DataFrame:
    """Each walk's curves (names, phases), end to end."""
    return pd.DataFrame(np.reshape(curves, (len(curves), -1)), columns=curve_columns(names))
