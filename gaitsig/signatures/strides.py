"""A signature for each stride, whose scatter shows how precise the trial's signature is."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.interpolate import make_interp_spline

from gaitsig.core.signature_table import N_PHASES
from gaitsig.gait.phase import GRID, TURN, phase_average
from gaitsig.gait.walk import Bout, Walk
from gaitsig.signatures.model import SignatureModel

WALKS_AT_ONCE = 96


def stride_curves(model: SignatureModel, walks: Sequence[Walk]) -> Iterator[np.ndarray]:
    """For each walk in turn, the curves (strides, components, phases) of its whole strides."""
    mean, components = (
        x.to(model.network.device) for x in (model.basis.mean, model.basis.components)
    )
    smoothing = phase_average(np.eye(N_PHASES), GRID, model.extraction.kappa)
    for first in range(0, len(walks), WALKS_AT_ONCE):
        group = walks[first : first + WALKS_AT_ONCE]
        scores: dict[Bout, list[np.ndarray]] = defaultdict(list)
        for chunk in model.chunks(group, "Strides"):
            projected = (chunk.latents @ components.T - components @ mean).cpu().numpy()
            counted = chunk.counted.cpu().numpy()
            for lane, bout in enumerate(chunk.bouts):
                scores[bout].append(projected[counted[:, lane], lane])
        for walk in group:
            strides = [_by_stride(np.concatenate(scores.pop(bout)), bout) for bout in walk.bouts]
            yield np.concatenate(strides) @ smoothing


def _by_stride(scores: np.ndarray, bout: Bout) -> np.ndarray:
    """`scores` are those of the bout's samples up to its last but one."""
    phase = bout.phase[-1 - len(scores) : -1].astype(float)
    phase, rows = np.unique(np.maximum.accumulate(phase), return_index=True)
    first = int(np.ceil(phase[0] / TURN * N_PHASES))
    n_strides = max(1, int((phase[-1] / TURN * N_PHASES - first + 1) // N_PHASES))
    grid = (first + np.arange(n_strides * N_PHASES)) * TURN / N_PHASES
    curves = make_interp_spline(phase, scores[rows], k=1)(grid).reshape(n_strides, N_PHASES, -1)
    return np.roll(curves, first, axis=1).transpose(0, 2, 1)
