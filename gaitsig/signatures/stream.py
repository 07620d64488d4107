"""Latent states, a chunk at a time. Those of a whole cohort would not fit in memory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from gaitsig.core.errors import GaitsigError
from gaitsig.core.progress import progress_bar
from gaitsig.gait.phase import KAPPA, TURN
from gaitsig.gait.walk import Bout, Walk
from gaitsig.models.predictor import Predictor
from gaitsig.models.scaler import Scaler

LANES = 256
LONGEST_CHUNK = 4096  # steps; cuDNN refuses 65,536


@dataclass(frozen=True)
class Extraction:
    """The settings under `signature`."""

    n_components: int = 25
    settle_s: float = 0.5
    kappa: float = KAPPA
    basis_samples: int | None = 1_000_000
    memory_mb: float = 512

    def __post_init__(self) -> None:
        for key in ("n_components", "kappa", "basis_samples", "memory_mb"):
            if (value := getattr(self, key)) is not None and not value > 0:
                raise GaitsigError(f"signature.{key}={value} must be above 0")
        if not self.settle_s >= 0:
            raise GaitsigError(f"signature.settle_s={self.settle_s} must be 0 or more")


class Chunk(NamedTuple):
    """Successive samples of several bouts, time first."""

    walks: Tensor  # (lanes,): whose bout each lane is
    bouts: list[Bout]
    start: int
    latents: Tensor  # (time, lanes, latent size)
    targets: Tensor  # (time, lanes, channels): the standardised next sample
    phase: Tensor  # (time, lanes)
    counted: Tensor  # (time, lanes): false for padding, and while the state settles


def settle_samples(bout: Bout, settle: int) -> int:
    """However short the bout, a whole stride of it is left to average."""
    spare = np.count_nonzero(bout.phase < bout.phase[-1] - TURN) - 1
    return min(settle, max(0, int(spare)))


@torch.no_grad()
def latent_chunks(
    network: Predictor,
    scaler: Scaler,
    walks: Sequence[Walk],
    *,
    settle: int,
    memory_mb: float,
    description: str = "Signatures",
) -> Iterator[Chunk]:
    """Drive the network with each bout from a zero state, many bouts abreast, on its device."""
    device = network.device
    scaler = scaler.to(device)
    queue = [(index, bout) for index, walk in enumerate(walks) for bout in walk.bouts]
    queue.sort(key=lambda entry: -len(entry[1].values))  # so lanes end from the last one back

    # A lane holds its latent states about three times over, and a running average over phase.
    budget = memory_mb * 2**20 / (4 * network.latent_size)
    groups = math.ceil(len(queue) / np.clip(budget // 400, 1, LANES))
    lanes = math.ceil(len(queue) / groups)
    steps = int(np.clip((budget / lanes - 100) // 3, 1, LONGEST_CHUNK))

    with progress_bar() as bar:
        task = bar.add_task(description, total=sum(len(bout.values) - 1 for _, bout in queue))
        for first in range(0, len(queue), lanes):
            owners, bouts = zip(*queue[first : first + lanes], strict=True)
            spans = [(settle_samples(bout, settle), len(bout.values) - 1) for bout in bouts]
            state = network.zero_state(len(bouts))
            for start in range(0, spans[0][1], steps):
                live = sum(stop > start for _, stop in spans)
                rows = slice(start, start + steps + 1)
                values = _abreast([bout.values[rows] for bout in bouts[:live]], device)
                phase = _abreast([bout.phase[rows] for bout in bouts[:live]], device)[:-1]
                samples = scaler.standardise(values)
                latents, state = network.latents(samples[:-1], tuple(s[:live] for s in state))

                settled, stop = torch.tensor(spans[:live], device=device).T
                time = torch.arange(start, start + len(latents), device=device)[:, None]
                counted = (time >= settled) & (time < stop)
                walk_index = torch.tensor(owners[:live], device=device)
                yield Chunk(
                    walk_index, list(bouts[:live]), start, latents, samples[1:], phase, counted
                )
                bar.advance(task, sum(min(steps, stop - start) for _, stop in spans[:live]))


def _abreast(rows: list[np.ndarray], device: torch.device) -> Tensor:
    return pad_sequence([torch.from_numpy(row) for row in rows]).to(device)
