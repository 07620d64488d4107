"""A regression whose rows are people, with errors that need not be equal from person to person."""

from typing import NamedTuple

import numpy as np
from scipy import special

from gaitsig.analysis.geometry import ROUNDING

FEWEST_PEOPLE = 3


class Estimate(NamedTuple):
    """One coefficient for each column of the response, and one test of them all."""

    values: np.ndarray
    variances: np.ndarray
    df: float
    p_value: float

    @property
    def margins(self) -> np.ndarray:
        """Half the width of each 95% interval."""
        return special.stdtrit(self.df, 0.975) * np.sqrt(self.variances)


def varies(values: np.ndarray) -> np.ndarray:
    """Which columns differ between people by more than rounding."""
    return np.ptp(values, axis=0) > ROUNDING * np.abs(values).max(axis=0)


def mean_over_people(values: np.ndarray) -> Estimate:
    """The one-sample t test."""
    return regress_over_people(np.ones((len(values), 1)), values[:, None])


def regress_over_people(design: np.ndarray, response: np.ndarray) -> Estimate:
    """The coefficient of the last column of `design`, by least squares.

    The variance is the HC2 sandwich, with Bell and McCaffrey's degrees of freedom. Several columns
    are tested together by their summed squares, with Greenhouse and Geisser's correction for
    their correlation. The p-value is NaN if the fit leaves no error, or rests on one person.
    """
    inverse = np.linalg.pinv(design)
    values, remover = inverse[-1] @ response, np.eye(len(design)) - design @ inverse
    if remover.diagonal().min() < ROUNDING:
        return Estimate(values, np.full_like(values, np.nan), np.nan, np.nan)
    scaled = (inverse[-1] / np.sqrt(remover.diagonal()))[:, None] * remover
    errors, df = scaled @ response, float(dimensions(scaled))
    variances = np.sum(errors**2, axis=0)
    if variances.sum() <= ROUNDING**2 * (values @ values):
        return Estimate(values, variances, df, np.nan)
    width = dimensions(errors)
    p_value = special.fdtrc(width, width * df, values @ values / variances.sum())
    return Estimate(values, variances, df, float(p_value))


def dimensions(examples: np.ndarray) -> np.ndarray:
    """In how many directions examples (…, examples, values) vary, after Satterthwaite."""
    short = examples.shape[-2] < examples.shape[-1]
    products = examples @ examples.mT if short else examples.mT @ examples
    total, squares = np.trace(products, axis1=-2, axis2=-1), np.square(products).sum(axis=(-2, -1))
    return np.maximum(total**2 / np.maximum(squares, 1e-300), 1)
