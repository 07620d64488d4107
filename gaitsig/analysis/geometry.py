"""Scaling, detrending and cosines. Each takes the rows to fit on first, then those to apply to.

Tables are (rows, features), with any leading axes: many small draws then cost one call.
"""

from typing import NamedTuple

import numpy as np

# A spread this small beside the values themselves is rounding, not variation.
ROUNDING = 1e-9


class Discount(NamedTuple):
    """The product of whitened rows i and j is that of the rows, less `left[i] @ right[j]`."""

    left: np.ndarray
    right: np.ndarray


def standardise(values: np.ndarray, n_fitted: int) -> tuple[np.ndarray, np.ndarray]:
    """Turn `values`, in place, into z-scores by their first rows. Also return those rows' mean.

    A missing value becomes zero, and so does a feature that does not vary over the first rows.
    """
    fitted, has_gaps = values[..., :n_fitted, :], np.isnan(values).any()
    count = np.sum(~np.isnan(fitted), axis=-2) if has_gaps else n_fitted
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = (np.nansum if has_gaps else np.sum)(fitted, axis=-2) / count
        values -= mean[..., None, :]
        if has_gaps:
            values[np.isnan(values)] = 0
        spread = np.sqrt(np.einsum("...ij,...ij->...j", fitted, fitted) / count)
        values *= np.where(spread > ROUNDING * np.abs(mean), 1 / spread, 0)[..., None, :]
    return values, mean


def remove_speed(scaled: np.ndarray, speed: np.ndarray, n_fitted: int) -> np.ndarray:
    """Subtract each feature's straight line on speed, and scale what is left."""
    offset = speed - speed[..., :n_fitted].mean(axis=-1, keepdims=True)
    offset *= np.ptp(offset[..., :n_fitted], axis=-1, keepdims=True) > ROUNDING
    terms = np.stack([np.ones_like(offset), offset], axis=-1)
    known = terms[..., :n_fitted, :].mT  # the two terms are orthogonal over these rows
    left = terms @ (known / (squares(known)[..., None] + 1e-300) @ scaled[..., :n_fitted, :])
    np.subtract(scaled, left, out=left)
    spread = np.sqrt(squares(left[..., :n_fitted, :].mT) / n_fitted)[..., None, :]
    left *= np.divide(1.0, spread, out=np.zeros_like(spread), where=spread > ROUNDING)
    return left


def squares(rows: np.ndarray) -> np.ndarray:
    return np.vecdot(rows, rows)


def root(squared: np.ndarray) -> np.ndarray:
    """Never quite zero, so that a row of zeros has a cosine of 0 with everything."""
    return np.sqrt(np.maximum(squared, 1e-300))


def averaging(classes: np.ndarray) -> np.ndarray:
    """The matrix (classes, rows) that takes each class's mean."""
    members = classes == np.arange(classes.max() + 1)[:, None]
    return members / members.sum(axis=1, keepdims=True)


def cosines_to_means(
    products: np.ndarray, squared: np.ndarray, means: np.ndarray, discount: Discount | None = None
) -> np.ndarray:
    """Each later row against the mean of each class of the first rows.

    Args:
        products: Of every row with each mean.
        squared: Every row's squared length.
        means: The `averaging` of the first rows' classes.
        discount: Makes them the cosines of the whitened rows.
    """
    n = means.shape[1]
    if discount is not None:
        products = products - discount.left @ (means @ discount.right[..., :n, :]).mT
        squared = squared - np.einsum("...j,...j->...", *discount)
    of_means = np.einsum("ci,...ic->...c", means, products[..., :n, :])
    return products[..., n:, :] / (root(squared)[..., n:, None] * root(of_means)[..., None, :])


def whitening(values: np.ndarray, repeats: np.ndarray, people: np.ndarray) -> Discount | None:
    """Discount the directions in which one person's trials differ. None if nobody repeats.

    The metric is the inverse of the within-person scatter plus its mean eigenvalue.

    Args:
        repeats: The rows to learn from, walked by `people`.
    """
    if not (own := _Repeats.among(repeats, people, values.shape[-1])):
        return None
    if own.width >= len(own.rows):
        return own.discount(values[..., own.rows, :] @ values.mT)
    varying = own.within(values[..., own.rows, :])
    scatter = varying.mT @ varying
    return Discount(values, values @ np.linalg.solve(own.floored(scatter), scatter))


def whitening_by_kernel(
    kernel: np.ndarray, width: int, repeats: np.ndarray, people: np.ndarray
) -> Discount | None:
    """`whitening` of a wide table, from every row's products with the first rows."""
    own = _Repeats.among(repeats, people, width)
    return own.discount(kernel.mT[..., own.rows, :]) if own else None


class _Repeats(NamedTuple):
    """The rows of the people who have several, in a table of this `width`."""

    rows: np.ndarray
    classes: np.ndarray
    width: int

    @classmethod
    def among(cls, rows: np.ndarray, people: np.ndarray, width: int) -> "_Repeats | None":
        several = np.bincount(people)[people] > 1
        classes = np.unique(people[several], return_inverse=True)[1]
        return cls(rows[several], classes, width) if several.any() else None

    def within(self, rows: np.ndarray) -> np.ndarray:
        return rows - (averaging(self.classes) @ rows)[..., self.classes, :]

    def floored(self, scatter: np.ndarray) -> np.ndarray:
        total = np.trace(scatter, axis1=-2, axis2=-1)[..., None, None]
        floor = total / min(len(self.rows) - self.classes.max() - 1, self.width)
        return scatter + np.where(total > ROUNDING, floor, 1) * np.eye(scatter.shape[-1])

    def discount(self, products: np.ndarray) -> Discount:
        """Woodbury's identity keeps the solve to the number of trials, however wide the table."""
        along = self.within(products)
        scatter = self.within(along.mT[..., self.rows, :])
        return Discount(along.mT, (np.linalg.inv(self.floored(scatter)) @ along).mT)
