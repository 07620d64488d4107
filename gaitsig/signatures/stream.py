"""Latent states, a chunk at a time. Those of a whole cohort would not fit in memory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from gaitsig.core.errors import GaitsigError
from gaitsig.core.progress import progress_bar
from gaitsig.gait.lead_in import SHORT_STRIDES, strides_in, with_lead_in
from gaitsig.gait.phase.phaser import KAPPA, TURN
from gaitsig.gait.walk import Bout, Walk
from gaitsig.models.devices.choice import has_bfloat16
from gaitsig.models.network import Network
from gaitsig.models.scaler import Scaler

LANES = 256
BF16_FROM = 256  # units; a smaller network gains little
LONGEST_CHUNK = 4096  # steps; cuDNN refuses 65,536
CPU_CHUNK, CPU_VALUES = 128, 2**23  # at least that many steps; else about that many values


@dataclass(frozen=True)
class Extraction:
    """The settings under `signature`."""

    n_components: int = 25
    settle_s: float = 0.5
    kappa: float = KAPPA
    basis_samples: int | None = 250_000
    memory_mb: float = 512
    precision: Literal["auto", "bf16", "32", 32] = "auto"
    lead_in_s: float = 2.0

    def __post_init__(self) -> None:
        for key in ("n_components", "kappa", "basis_samples", "memory_mb"):
            if (value := getattr(self, key)) is not None and not value > 0:
                raise GaitsigError(f"signature.{key}={value} must be above 0")
        for key in ("settle_s", "lead_in_s"):
            if not (value := getattr(self, key)) >= 0:
                raise GaitsigError(f"signature.{key}={value} must be 0 or more")

    def on(self, network: Network) -> "Extraction":
        """With the precision that this network gets on its device.

        Only a CPU gets bfloat16. cuDNN would take float16, in which small gates underflow.
        """
        worth_it = network.hidden_size >= BF16_FROM
        wanted = self.precision == "bf16" or (self.precision == "auto" and worth_it)
        return replace(self, precision="bf16" if wanted and has_bfloat16(network.device) else "32")


class Chunk(NamedTuple):
    """Successive samples of several bouts, time first."""

    walks: Tensor  # (lanes,): whose bout each lane is
    bouts: list[Bout]
    start: int
    latents: Tensor  # (time, lanes, latent size), in 32 bits or bfloat16
    targets: Tensor  # (time, lanes, channels): the standardised next sample
    predictions: Tensor  # of the targets
    phase: Tensor  # (time, lanes)
    counted: Tensor  # (time, lanes): false for padding, and while the state settles


class _Lane(NamedTuple):
    walk: int
    bout: Bout
    values: np.ndarray
    phase: np.ndarray
    settled: int  # the first sample that counts


def _lane(walk: int, bout: Bout, extraction: Extraction, rate_hz: float) -> _Lane:
    """A short bout settles on a lead-in. Any other settles on its own start."""
    if strides_in(bout) < SHORT_STRIDES and (lead := round(extraction.lead_in_s * rate_hz)):
        return _Lane(walk, bout, *with_lead_in(bout, lead), lead)
    spare = np.count_nonzero(bout.phase < bout.phase[-1] - TURN) - 1  # so that a stride is left
    settled = min(round(extraction.settle_s * rate_hz), max(0, int(spare)))
    return _Lane(walk, bout, bout.values, bout.phase, settled)


@torch.no_grad()
def latent_chunks(
    network: Network,
    scaler: Scaler,
    walks: Sequence[Walk],
    extraction: Extraction,
    rate_hz: float,
    description: str,
) -> Iterator[Chunk]:
    """Drive the network with each bout from a zero state, many in parallel, on its device."""
    device = network.device
    dtype = torch.bfloat16 if extraction.on(network).precision == "bf16" else torch.float32
    scaler = scaler.to(device)
    queue = [
        _lane(index, bout, extraction, rate_hz)
        for index, walk in enumerate(walks)
        for bout in walk.bouts
    ]
    queue.sort(key=lambda lane: -len(lane.values))  # so lanes end from the last one back

    # A lane holds its latent states about four times over, and two averages over phase.
    budget = extraction.memory_mb * 2**20 / (4 * network.latent_size)
    groups = math.ceil(len(queue) / np.clip(budget // 600, 1, LANES))
    width = math.ceil(len(queue) / groups)
    steps = int(np.clip((budget / width - 200) // 4, 1, LONGEST_CHUNK))
    if device.type == "cpu":  # a small chunk stays in the cache, and its memory is used again
        steps = min(steps, max(CPU_CHUNK, CPU_VALUES // (width * network.latent_size)))

    with progress_bar() as bar:
        task = bar.add_task(description, total=sum(len(lane.values) - 1 for lane in queue))
        for first in range(0, len(queue), width):
            lanes = queue[first : first + width]
            state = network.zero_state(len(lanes))
            limits = [(lane.walk, lane.settled, len(lane.values) - 1) for lane in lanes]
            limits_on_device = torch.tensor(limits, device=device)
            for start in range(0, len(lanes[0].values) - 1, steps):
                lanes = [lane for lane in lanes if len(lane.values) - 1 > start]
                values, phase = _upload(lanes, slice(start, start + steps + 1), device)
                samples, phase = scaler.standardise(values), phase[:-1]
                inputs, before = samples[:-1], tuple(part[: len(lanes)] for part in state)
                latents, state = network.latents(inputs, before, dtype)
                predictions = network.next_sample(
                    latents[..., : network.hidden_size].float(), inputs, before
                )

                owners, settled, stop = limits_on_device[: len(lanes)].T
                time = torch.arange(start, start + len(latents), device=device)[:, None]
                counted = (time >= settled) & (time < stop)
                bouts = [lane.bout for lane in lanes]
                yield Chunk(owners, bouts, start, latents, samples[1:], predictions, phase, counted)
                bar.advance(task, sum(min(steps, end - start) for *_, end in limits if end > start))


def _upload(lanes: list[_Lane], rows: slice, device: torch.device) -> tuple[Tensor, Tensor]:
    """The padded values and phases, in one copy, since the host waits for each."""
    joined = [np.column_stack([lane.values[rows], lane.phase[rows]]) for lane in lanes]
    padded = pad_sequence([torch.from_numpy(each) for each in joined]).to(device)
    return padded[..., :-1], padded[..., -1]
