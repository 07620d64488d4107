"""The representations that need no network, for a notebook."""

from typing import ClassVar, Self

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from gaitsig.core.cohort import Cohort
from gaitsig.gait.quality.screening import OnError, screen, screen_for
from gaitsig.gait.selection import Selection
from gaitsig.representations import KINDS
from gaitsig.representations.protocol import FitData


class _Estimator(BaseEstimator):
    _representation: ClassVar[str]

    def __init__(
        self,
        *,
        channels: str | list[str] = "auto",
        phase_channels: list[str] | None = None,
        rate_hz: float | None = None,
        on_error: OnError = "stop",
    ) -> None:
        self.channels = channels
        self.phase_channels = phase_channels
        self.rate_hz = rate_hz
        self.on_error = on_error

    def fit(self, cohort: Cohort, y: None = None) -> Self:
        """Learn from every usable trial of `cohort`. `quality_` then has a row for each trial."""
        self.fit_transform(cohort)
        return self

    def fit_transform(self, cohort: Cohort, y: None = None) -> pd.DataFrame:
        """As `fit` and then `transform`, reading each trial once."""
        screening = screen_for(cohort, Selection(self.channels, self.phase_channels, self.rate_hz))
        screening.enforce(self.on_error)
        assert screening.sampling is not None
        data = FitData(screening.walks, [True] * len(screening.walks), screening.sampling)
        self.sampling_, self.quality_ = screening.sampling, screening.quality
        self.representation_, table = KINDS[self._representation].fit_transform(data)
        return table.set_index(screening.labels["trial_id"])

    def transform(self, cohort: Cohort) -> pd.DataFrame:
        """A row for each usable trial, indexed by `trial_id`. Nothing is refitted."""
        if not hasattr(self, "representation_"):
            raise NotFittedError("Call fit first.")
        screening = screen(cohort, self.sampling_).enforce(self.on_error)
        table = self.representation_.transform(screening.walks)
        return table.set_index(screening.labels["trial_id"])


class Kinematics(_Estimator):
    """Each channel's mean cycle, in its own unit: `hip_flexion_l_p00` and so on.

    The arguments are those of `GaitSignatures`.
    """

    _representation = "kinematics"


class Residual(_Estimator):
    """The error of the cohort's linear predictor, averaged over the cycle. It ignores offsets.

    The arguments are those of `GaitSignatures`.
    """

    _representation = "residual"


class Covariance(_Estimator):
    """The covariance of the channels and their delayed copies. It ignores offsets.

    The arguments are those of `GaitSignatures`.
    """

    _representation = "covariance"
