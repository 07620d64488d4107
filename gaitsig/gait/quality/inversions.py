"""Channels that look inverted or on the wrong side, beside the cohort or a person's own trials."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gaitsig.core.sides import twins_in

MIN_TRIALS = 4  # for the rest to outvote one bad trial
ALIKE = 0.8  # as a correlation between the average cycles of two people
SAME = 0.9  # and of one person, who differs less from day to day
_CLEAR_OF_ZERO = 3  # SDs between trials, for a level whose sign is no accident
_CANDIDATES = 30  # trials among which the most typical is sought


class Inversions(NamedTuple):
    """All but the last are (trials, channels)."""

    swapped: np.ndarray
    against_cohort: np.ndarray
    against_own: np.ndarray
    by_design: np.ndarray  # channels that turn within most people, as on either leg in turn


def find_inversions(
    cycles: np.ndarray, channels: Sequence[str], subjects: Sequence[str], votes: np.ndarray
) -> Inversions:
    """In cycles (trials, channels, phases). Only the trials with a vote set the standard."""
    shapes, people = _unit(cycles), pd.factorize(np.asarray(subjects))[0]
    swapped, flipped, own = np.zeros((3, *cycles.shape[:2]), dtype=bool)
    if votes.sum() >= MIN_TRIALS:
        weights = votes.astype(float)
        if len(set(people[votes])) >= MIN_TRIALS:
            weights /= np.bincount(people, votes).clip(min=1)[people]  # one vote for each person
        typical = _typical(shapes[votes], weights[votes])
        swapped = _swapped(shapes, typical, channels, votes)
        likeness = _likeness(shapes, typical)[0]
        flipped = _shared(np.abs(likeness[votes])) & (likeness < -ALIKE)
        flipped |= _level_inverted(cycles, weights) & (likeness < ALIKE)
        flipped &= ~swapped.any(axis=1, keepdims=True)

    sound = votes & ~(flipped | swapped).any(axis=1)
    repeats = (np.flatnonzero(sound & (people == person)) for person in np.unique(people))
    compared = [rows for rows in repeats if len(rows) > 1]
    n_people = np.zeros(len(channels))
    for rows in compared:
        pairs = _pairwise(shapes[rows])
        own[rows] = (pairs < -SAME).sum(axis=1) >= (pairs > 0).sum(axis=1)  # a tie marks both
        n_people += (pairs < -ALIKE).any(axis=(0, 1))
    usual = (n_people > len(compared) / 2) & (len(compared) >= MIN_TRIALS)
    return Inversions(swapped, flipped, own & ~usual, usual)


def _unit(curves: np.ndarray) -> np.ndarray:
    centred = curves - curves.mean(axis=-1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=-1, keepdims=True).clip(min=1e-12)


def _shared(likeness: np.ndarray) -> np.ndarray:
    """A channel whose shape differs much between trials, even up to its sign, has no say."""
    return np.quantile(likeness, 0.25, axis=0) > ALIKE


def _likeness(shapes: np.ndarray, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's correlation with the model's (trials, channels), and each trial's shift.

    An inverted phase channel also moves phase 0, so a trial is shifted to where its channels fit
    best whatever their signs. But a smooth swing looks like its own inverse half a cycle on, so a
    shift of over an eighth of a cycle must halve the misfit.
    """
    n_phases = shapes.shape[-1]
    by_shift = np.fft.irfft(np.fft.rfft(shapes) * np.fft.rfft(model).conj(), n_phases)
    far = np.abs(np.fft.fftfreq(n_phases)) > 1 / 8
    shifts = ((1.001 - (by_shift**2).mean(axis=1)) * (1 + far)).argmin(axis=1)
    return by_shift[np.arange(len(shapes)), :, shifts], shifts


def _typical(shapes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean shape once shifts and signs agree, with the signs that most trials have."""
    some = shapes[np.linspace(0, len(shapes) - 1, min(len(shapes), _CANDIDATES)).astype(int)]
    model = max(some, key=lambda one: np.median(np.einsum("tcp,cp->t", some, one)))
    for _ in range(2):
        likeness, shifts = _likeness(shapes, model)
        moved = _shifted_back(shapes, shifts)
        model = _unit(np.einsum("tc,tcp->cp", weights[:, None] * likeness, moved))
        model *= np.where(weights @ np.sign(likeness) < 0, -1, 1)[:, None]
    return model


def _level_inverted(cycles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A level such as gravity's tells the sign even of a walk whose shape is like no other."""
    levels, swings = cycles.mean(axis=-1), cycles.std(axis=-1)
    sizes = np.abs(levels[weights > 0])
    usual = np.median(sizes, axis=0)
    clear = usual > np.maximum(
        _CLEAR_OF_ZERO * sizes.std(axis=0, ddof=1), np.median(swings[weights > 0], axis=0)
    )
    return clear & (levels * np.sign(weights @ np.sign(levels)) < -usual / 2)


def _swapped(
    shapes: np.ndarray, typical: np.ndarray, channels: Sequence[str], votes: np.ndarray
) -> np.ndarray:
    twins = twins_in(channels)
    other_side = [channels.index(twins.get(name, name)) for name in channels]
    own, crossed = ((shapes * model).sum(axis=2) for model in (typical, typical[other_side]))
    shared = _shared(np.maximum(np.abs(own), crossed)[votes])
    swapped = shared & (own < 0.3) & (crossed > np.maximum(ALIKE, -own))
    return swapped & swapped[:, other_side]


def _pairwise(shapes: np.ndarray) -> np.ndarray:
    """The correlations (trials, trials, channels) among one person's cycles."""
    shifts = _likeness(shapes, _typical(shapes, np.ones(len(shapes))))[1]
    moved = _shifted_back(shapes, shifts)
    return np.einsum("acp,bcp->abc", moved, moved)


def _shifted_back(shapes: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    return np.stack([np.roll(one, -by, -1) for one, by in zip(shapes, shifts, strict=True)])
