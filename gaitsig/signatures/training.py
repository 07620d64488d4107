"""From the fitted walks to a trained network, for the command and the estimator alike."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from gaitsig.gait.walk import Sampling, Walk
from gaitsig.models.data import GaitDataModule
from gaitsig.models.network import Network
from gaitsig.models.scaler import Scaler
from gaitsig.models.training.fitting import Fit, fit_network, seeded
from gaitsig.signatures.stream import Extraction


@dataclass(frozen=True, eq=False)
class Trained:
    """A network before and after training, both on the device that trained it."""

    network: Network
    untrained: Network
    scaler: Scaler
    extraction: Extraction
    fit: Fit


def new_network(build: Callable[..., Network], sampling: Sampling, seed: int) -> Network:
    network = seeded(partial(build, len(sampling.channels), rate_hz=sampling.rate_hz), seed)
    network.channels = sampling.channels
    return network


def train(
    network: Network,
    data: GaitDataModule,
    walks: Sequence[Walk],
    extraction: Extraction,
    checkpoints: Path,
    **options: Any,
) -> Trained | None:
    """`data` serves the bouts of `walks`. Returns None in a distributed run's later processes."""
    data = network.adapt(data, walks)
    untrained = deepcopy(network)
    if (fit := fit_network(network, data, checkpoints, **options)) is None:
        return None
    network, untrained = (each.to(fit.device).eval() for each in (network, untrained))
    for each in (network, untrained):
        each.finish(walks, data.scaler)
    return Trained(network, untrained, data.scaler, extraction, fit)
