"""Does training help identification? Four objectives against the controls, on unseen people.

    python scripts/training_study.py hamner|simulation

For each of three seeds, some people fit the scaler, network and basis, and the others are
identified from one enrolled trial by the SVM on 10 components. The ten runners are halved, and each
half is tested in turn. Simulated people cost nothing, so 12 are fitted and 24 others tested.
"""

import argparse
import os
from collections import defaultdict
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from itertools import compress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from gaitsig import read_cohort
from gaitsig.analysis.identification import IdentificationSettings, identify
from gaitsig.analysis.identification.intervals import paired_intervals
from gaitsig.gait.screening import Screening, screen_for
from gaitsig.gait.selection import Selection
from gaitsig.models.data import Batch, GaitDataModule
from gaitsig.models.lstm import LSTMPredictor
from gaitsig.models.scaler import Scaler
from gaitsig.models.training import fit_network, seeded
from gaitsig.signatures.controls import control_tables
from gaitsig.signatures.model import SignatureModel
from gaitsig.signatures.stream import Extraction
from gaitsig.simulation.cohort import CohortDesign, simulate_cohort

SEEDS = (0, 1, 2)
COMPONENTS = 10
HIDDEN_SIZE = 256  # a quarter of the work of 512, for the 36 networks of both studies
ONE_TRIAL = IdentificationSettings(protocols=("k_trials",), methods=("svm",), gallery_sizes=(1,))


class StepsAhead(LSTMPredictor):
    """Further read-outs predict 5, 10 and 20 samples ahead."""

    HORIZONS = (5, 10, 20)

    def build(self, n_channels: int, hidden_size: int) -> nn.RNNBase:
        layer = super().build(n_channels, hidden_size)
        with torch.random.fork_rng(devices=[]):  # the other weights start as in every objective
            self.heads = nn.ModuleList(nn.Linear(hidden_size, n_channels) for _ in self.HORIZONS)
        return layer

    def error(self, batch: Batch) -> Tensor:
        if not self.training:
            return super().error(batch)
        outputs = self.dropout(self.advance(batch))
        errors = []
        for ahead, head in zip((1, *self.HORIZONS), (self.readout, *self.heads), strict=True):
            targets, weights = batch.targets[ahead - 1 :], batch.weights[ahead - 1 :]
            squares = (head(outputs[: len(targets)]) - targets).square().mean(dim=2)
            errors.append((squares * weights).sum())
        return torch.stack(errors).sum()


class InputNoise(LSTMPredictor):
    """Noise of 0.3 SD on the inputs; the targets stay clean."""

    def advance(self, batch: Batch) -> Tensor:
        noise = 0.3 * self.training * torch.randn_like(batch.inputs)
        return super().advance(batch._replace(inputs=batch.inputs + noise))


class MaskedChannels(LSTMPredictor):
    """A quarter of each window's input channels are blanked; all are still predicted."""

    def advance(self, batch: Batch) -> Tensor:
        shown = torch.rand_like(batch.inputs[:1]) >= 0.25 * self.training
        return super().advance(batch._replace(inputs=batch.inputs * shown))


OBJECTIVES = {
    "next sample (published)": LSTMPredictor,
    "several steps ahead": StepsAhead,
    "input noise": InputNoise,
    "masked channels": MaskedChannels,
}


def representations(screening: Screening, fitted: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    walks, sampling = screening.walks, screening.sampling
    assert sampling is not None
    series = [bout.values for walk in compress(walks, fitted) for bout in walk.bouts]
    scaler, extraction, found = Scaler.fit(series), Extraction(n_components=COMPONENTS), {}
    for name, kind in OBJECTIVES.items():
        network = seeded(partial(kind, len(sampling.channels), hidden_size=HIDDEN_SIZE), seed)
        untrained = deepcopy(network)
        with TemporaryDirectory() as checkpoints:
            fit_network(network, GaitDataModule(series, scaler, seed=seed), Path(checkpoints))
        model, curves = SignatureModel.fit(
            network, scaler, sampling, extraction, walks, list(fitted)
        )
        found[name] = curves[:, :COMPONENTS].reshape(len(walks), -1)
        if kind is LSTMPredictor:
            for control, table in control_tables(model, untrained, walks, list(fitted)).items():
                width = found[name].shape[1] if control == "untrained" else None
                found[control] = table.drop(columns="trial_id").to_numpy()[:, :width]
    return found


def halves(n_people: int, seed: int) -> list[np.ndarray]:
    order = np.random.default_rng(seed).permutation(n_people)
    return [np.sort(half) for half in np.array_split(order, 2)]


def all_but_twelve(n_people: int, seed: int) -> list[np.ndarray]:
    return [np.arange(12, n_people)]


def study(screening: Screening, unseen_sets: Callable[..., list[np.ndarray]]) -> pd.DataFrame:
    labels = screening.labels
    people = np.sort(labels["subject"].unique())
    accuracy: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((len(SEEDS), len(people))))
    for seed in SEEDS:
        for chosen in unseen_sets(len(people), seed):
            unseen = labels["subject"].isin(people[chosen]).to_numpy()
            found = representations(screening, ~unseen, seed)
            tables = {name: pd.DataFrame(values[unseen]) for name, values in found.items()}
            tested = labels[unseen].reset_index(drop=True)
            for outcome in identify(tested, tables, ONE_TRIAL, seed=seed).outcomes:
                accuracy[outcome.representation][seed, chosen] = np.divide(*outcome.by_person())
    scored = np.sort(np.concatenate(unseen_sets(len(people), 0)))
    n_trials = int(labels["subject"].isin(people[scored]).sum())
    accuracy = {name: scores[:, scored] for name, scores in accuracy.items()}

    def gain(name: str, over: str) -> str:
        gains = (accuracy[name] - accuracy[over]).mean(axis=0)
        interval = paired_intervals(gains[None], np.ones(len(gains)), n_trials=n_trials, seed=0)
        low, high = 100 * interval.ravel()
        return "" if name == over else f"{100 * gains.mean():+.1f} ({low:+.1f} to {high:+.1f})"

    return pd.DataFrame(
        {
            "representation": name,
            "accuracy, %": f"{100 * scores.mean():.1f}",
            "by seed": " / ".join(f"{100 * score:.1f}" for score in scores.mean(axis=1)),
            "against published": gain(name, next(iter(OBJECTIVES))),
            "against untrained": gain(name, "untrained"),
            "against kinematics": gain(name, "kinematics"),
        }
        for name, scores in accuracy.items()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", choices=["hamner", "simulation"])
    if parser.parse_args().data == "hamner":
        cohort = read_cohort(Path(os.environ["GAITSIG_REFERENCE_DATA"]) / "hamner/trials.csv")
        unseen_sets = halves
    else:
        print("Synthetic data: no evidence about people.")
        cohort = simulate_cohort(CohortDesign(n_subjects=36, duration_s=12))
        unseen_sets = all_but_twelve
    screening = screen_for(cohort, Selection())
    screening.enforce("stop")
    print(study(screening, unseen_sets).to_string(index=False))


if __name__ == "__main__":
    main()
