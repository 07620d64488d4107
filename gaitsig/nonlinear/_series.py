"""What every measure shares: the checks on its input and the form of its result."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from gaitsig.core.errors import GaitsigError, Unsupported

# Standardised states closer than this are repeats of one state, and have no log distance.
SAME_STATE = 1e-9


@dataclass(frozen=True, eq=False)
class Measure:
    """A number and its unit. The unit of a pure number is "dimensionless"."""

    value: float
    unit: str

    def __float__(self) -> float:
        return float(self.value)


def checked(series: ArrayLike, measure: str, *, shortest: int) -> np.ndarray:
    """`series` as a float vector that is long enough, whole and varying."""
    try:
        x: np.ndarray = np.atleast_1d(np.ma.asarray(series, dtype=float).filled(np.nan).squeeze())
    except (TypeError, ValueError) as error:
        raise GaitsigError(f"{measure} needs a series of numbers ({error}).") from error
    if x.ndim != 1:
        raise GaitsigError(f"{measure} takes one series, not shape {x.shape}. Pass one column.")
    require_length(x, shortest, measure)
    if missing := np.count_nonzero(~np.isfinite(x)):
        raise Unsupported(
            f"{measure} needs a series without gaps; {missing} of {len(x)} values are missing "
            "or infinite."
        )
    if np.ptp(x) <= 1e-12 * np.abs(x).max():  # what is left is rounding
        raise Unsupported(f"{measure} needs a series that varies; this one is constant.")
    return np.asarray(x)


def standardised(series: ArrayLike, measure: str, *, shortest: int) -> np.ndarray:
    """The checked series with mean 0 and sample SD 1, so that no result depends on its scale."""
    x = checked(series, measure, shortest=shortest)
    return (x - x.mean()) / x.std(ddof=1)


def require_length(x: np.ndarray, shortest: int, measure: str) -> None:
    if len(x) < shortest:
        raise Unsupported(
            f"{measure} needs at least {shortest} values; this series is too short, with {len(x)}."
        )


def require_counts(least: int = 1, /, **settings: int | None) -> None:
    for name, value in settings.items():
        if value is not None and not (isinstance(value, Integral) and value >= least):
            raise GaitsigError(f"{name}={value} is not valid. Use a whole number from {least} up.")


def require_positive(**settings: float | None) -> None:
    for name, value in settings.items():
        if value is not None and not 0 < value < np.inf:
            raise GaitsigError(f"{name}={value} is not valid. Use a number above 0.")


def mean_period(x: np.ndarray) -> int:
    """The reciprocal of the power spectrum's mean frequency, in samples."""
    power = np.abs(np.fft.rfft(x - x.mean())) ** 2
    return round(1 / np.average(np.fft.rfftfreq(len(x)), weights=power))
