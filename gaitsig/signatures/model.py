"""Everything that turns walks into signatures: fitting it, applying it and keeping it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import torch

from gaitsig import __version__
from gaitsig.core.cycles import POINTS
from gaitsig.core.errors import GaitsigError
from gaitsig.gait.walk import Sampling, Walk
from gaitsig.models.devices.choice import memory_advice, without_tf32
from gaitsig.models.network import Network
from gaitsig.models.scaler import Scaler
from gaitsig.models.tensor_files import load_tensors, save_tensors
from gaitsig.signatures.accumulators import Moments, PhaseAverages, PredictionErrors
from gaitsig.signatures.basis import Basis, fit_basis, through_readout
from gaitsig.signatures.stream import Chunk, Extraction, latent_chunks

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False)
class SignatureModel:
    network: Network
    scaler: Scaler
    sampling: Sampling
    extraction: Extraction
    basis: Basis
    usual_error: float  # the 95th percentile of the fitted trials' prediction errors

    @classmethod
    def fit(
        cls,
        network: Network,
        scaler: Scaler,
        sampling: Sampling,
        extraction: Extraction,
        walks: Sequence[Walk],
        fitted: Sequence[bool],
        description: str = "Signatures",
    ) -> tuple["SignatureModel", np.ndarray]:
        """In one pass, the basis of the `fitted` walks and every walk's curves in it."""
        extraction = extraction.on(network)  # saved, so that new walks get the same
        chosen = torch.tensor(list(map(bool, fitted)), device=network.device)
        lengths = [sum(len(bout.values) for bout in walk.bouts) for walk in walks]
        every = math.ceil(np.dot(lengths, fitted) / (extraction.basis_samples or math.inf)) or 1
        while math.gcd(every, POINTS) > 1:  # or normalised cycles would give only some phases
            every += 1
        moments = Moments(network.latent_size + len(sampling.channels), chosen, every)

        chunks = latent_chunks(network, scaler, walks, extraction, sampling.rate_hz, description)
        averages, errors = _accumulate(network, extraction, len(walks), chunks, moments)
        basis = fit_basis(*moments.mean_and_covariance(), network, extraction.n_components)
        usual_error = float(errors.means()[chosen.cpu()].quantile(0.95))
        model = cls(network, scaler, sampling, extraction, basis, usual_error)
        return model, averages.project(basis.mean, basis.components).numpy()

    def transform(
        self, walks: Sequence[Walk], description: str = "Signatures"
    ) -> tuple[np.ndarray, np.ndarray]:
        """The curves (walks, components, phases) and each walk's prediction error."""
        averages, errors = _accumulate(
            self.network, self.extraction, len(walks), self.chunks(walks, description)
        )
        curves = averages.project(self.basis.mean, self.basis.components)
        return curves.numpy(), errors.means().numpy()

    def chunks(self, walks: Sequence[Walk], description: str = "Signatures") -> Iterator[Chunk]:
        return latent_chunks(
            self.network, self.scaler, walks, self.extraction, self.sampling.rate_hz, description
        )

    def save(self, path: Path) -> None:
        weights = {name: value.cpu() for name, value in self.network.state_dict().items()}
        content = {
            "format_version": FORMAT_VERSION,
            "gaitsig_version": __version__,
            "architecture": self.network.architecture,
            "hyperparameters": dict(self.network.hparams),
            "weights": weights,
            **asdict(self.sampling),
            "scaler": asdict(self.scaler),
            "basis": asdict(self.basis),
            "extraction": asdict(self.extraction),
            "usual_error": self.usual_error,
        }
        save_tensors(path, content)

    @classmethod
    def load(cls, path: Path, device: torch.device | str) -> "SignatureModel":
        saved = load_tensors(path, FORMAT_VERSION)
        try:
            with torch.random.fork_rng(devices=[]):
                network = Network.named(saved["architecture"])(**saved["hyperparameters"])
            network.load_state_dict(saved["weights"])
            if saved["format_version"] == 1:
                _upgrade_from_1(saved, network)
            # A field that is newer than the file has the older behaviour as its default.
            sampling = {f.name: saved[f.name] for f in fields(Sampling) if f.name in saved}
            parts = (
                Scaler(**saved["scaler"]),
                Sampling(**sampling),
                Extraction(**saved["extraction"]),
                Basis(**saved["basis"]),
                saved["usual_error"],
            )
        except (KeyError, TypeError, RuntimeError) as error:
            raise GaitsigError(
                f"{path} is not a whole gaitsig model ({error!r}). Use the model.pt of a run "
                "folder; a .ckpt file holds no basis."
            ) from error
        return cls(network.to(device).eval(), *parts)


def _upgrade_from_1(saved: dict[str, Any], network: Network) -> None:
    """Format 1 extracted in 32 bits with no lead-in, and kept no read-out in its basis."""
    saved["extraction"] |= {"precision": "32", "lead_in_s": 0.0}
    basis = saved["basis"]
    basis["effects"], basis["centre"] = through_readout(network, basis["mean"], basis["components"])


@torch.no_grad()
def _accumulate(
    network: Network,
    extraction: Extraction,
    n_walks: int,
    chunks: Iterator[Chunk],
    moments: Moments | None = None,
) -> tuple[PhaseAverages, PredictionErrors]:
    with memory_advice("signature.memory_mb or model.hidden_size"), without_tf32():
        averages = PhaseAverages(n_walks, network.latent_size, extraction.kappa, network.device)
        errors = PredictionErrors(n_walks, network.device)
        for chunk in chunks:
            averages.add(chunk)
            errors.add(chunk)
            if moments is not None:
                moments.add(chunk)
    return averages, errors
