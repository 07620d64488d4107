"""`gaitsig train`: read, check, train, extract signatures, analyse, export and report."""

import logging
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from hydra.utils import get_class
from omegaconf import DictConfig, OmegaConf
from pydantic import PositiveInt

from gaitsig.analysis.change import Enrolled
from gaitsig.core.cohort import Cohort
from gaitsig.core.errors import GaitsigError
from gaitsig.core.signature_table import split_signatures
from gaitsig.features.cohort import FeatureSettings
from gaitsig.gait.quality.screening import Screening, screen_for
from gaitsig.gait.walk import Walk
from gaitsig.io.runs.folder import RunFolder
from gaitsig.io.runs.signature_files import write_signatures
from gaitsig.io.tables.days import check_days
from gaitsig.models.network import Network
from gaitsig.models.scaler import Scaler
from gaitsig.pipeline.jobs.checkpoints import check_same_data, checkpoint_folder
from gaitsig.pipeline.jobs.device import training_device
from gaitsig.pipeline.jobs.objective import Objective, objective
from gaitsig.pipeline.jobs.tracking import tracking
from gaitsig.pipeline.settings import factory, read_settings
from gaitsig.pipeline.steps.changes import write_changes
from gaitsig.pipeline.steps.comparators import write_comparators
from gaitsig.pipeline.steps.conditions import change_settings
from gaitsig.pipeline.steps.data import accept, open_cohort
from gaitsig.pipeline.steps.fitting import choose_fitted
from gaitsig.pipeline.steps.representations import export_pooled, write_representations
from gaitsig.pipeline.steps.results import analyse, check_analysis, summary
from gaitsig.representations.latent import Signature
from gaitsig.representations.protocol import FitData
from gaitsig.signatures import interpretation
from gaitsig.signatures.model import SignatureModel
from gaitsig.signatures.stream import Extraction
from gaitsig.signatures.training import new_network, train

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Checked:
    """Settings that are first used during or after training, and so are checked before it."""

    patience: PositiveInt | None
    objective: Objective
    checkpoint_dir: Path
    exclusive_device: bool


def run(config: DictConfig, folder: RunFolder) -> float | None:
    read_settings(_Checked, config, "")
    read_settings(FeatureSettings, config.features, "features")
    with tracking(config, folder) as logger:
        with training_device(config):  # which the next job of a sweep may have after this
            cohort = _learn_signatures(config, folder, logger)
        if cohort is None:
            return None
        with folder.timed("features"), folder.optional("features"):
            write_comparators(cohort, folder, config.features)
        analyse(folder, config)
        print(summary(folder))
        return objective(config.objective, folder)


def _learn_signatures(config: DictConfig, folder: RunFolder, logger: object) -> Cohort | None:
    """Returns the trials that were used; None in the later ranks of a distributed run."""
    build_network, build_data = factory(config.model, "model"), factory(config.batches, "batches")
    kind: type[Network] = get_class(config.model._target_)
    with folder.timed("read"):
        cohort, screening, fitted = _read(config, folder, learns_identity=kind.learns_identity)
    change = change_settings(config, screening.labels)
    walks, sampling = screening.walks, screening.sampling
    assert sampling is not None

    data = FitData(walks, list(fitted), sampling, config.signature.kappa)
    series = data.fitted_series
    scaler = Scaler.fit(series)
    check_same_data(folder, sampling, scaler, sum(map(len, series)))
    network = new_network(build_network, sampling, config.seed)
    extraction = _extraction(config, network)
    with folder.timed("train"):
        options: Any = OmegaConf.to_object(config.trainer)
        trained = train(
            network,
            build_data(series, scaler, seed=config.seed),
            list(compress(walks, fitted)),
            extraction,
            checkpoint_folder(config, folder),
            patience=config.patience,
            logger=logger,
            **options,
        )
    if trained is None:
        return None
    folder.write("training", trained.fit.history)
    folder.record(training=trained.fit.summary | {"learns_identity": network.learns_identity})

    data = replace(data, trained=trained)
    labels = screening.labels
    if network.learns_identity:  # in the exports too, so that no later analysis forgets it
        labels = labels.assign(taught=fitted.astype(int))
    with folder.timed("signatures"):
        signature, table = Signature.fit_transform(data)
        signature.save(folder.path)
    with folder.timed("export"):
        write_signatures(folder.path, labels.join(table))
    with folder.timed("controls"):
        write_representations(folder, data)
        export_pooled(folder, labels)
    with folder.timed("interpretation"):
        model, curves = signature.model, split_signatures(table)[1]
        _interpret(folder, model, walks, curves, config.batches.validation_share)
        if change.reference is not None:
            own = Enrolled(screening.labels.assign(taught=fitted & network.learns_identity), curves)
            write_changes(folder, model, walks, curves, own, change)
    return screening.usable(cohort)


def _extraction(config: DictConfig, network: Network) -> Extraction:
    extraction = read_settings(Extraction, config.signature, "signature")
    analysed = config.analysis.n_components
    if not isinstance(analysed, int):
        return extraction
    if analysed > network.latent_size:
        raise GaitsigError(
            f"analysis.n_components={analysed} is more than the network's {network.latent_size} "
            "latent values. Lower it, or use a larger model."
        )
    return replace(extraction, n_components=max(analysed, extraction.n_components))


def _read(
    config: DictConfig, folder: RunFolder, *, learns_identity: bool
) -> tuple[Cohort, Screening, np.ndarray]:
    """Every mistake that can be known before training is raised here."""
    cohort, settings = open_cohort(config.data)
    check_days(cohort.labels)
    screening = screen_for(cohort, settings)
    accept(folder, cohort, screening, settings.on_error)
    check_analysis(config, screening.labels)
    fitted = choose_fitted(
        folder, screening, settings, config.seed, learns_identity=learns_identity
    )
    data = folder.metrics["data"]
    log.info(
        "%r: %d channels at %g Hz, phase 0 at %s. Fitting on %d trials.",
        *(cohort, len(data["channels"]), data["rate_hz"], data["aligned_to"], fitted.sum()),
    )
    return cohort, screening, fitted


def _interpret(
    folder: RunFolder, model: SignatureModel, walks: list[Walk], curves: np.ndarray, held_out: float
) -> None:
    folder.write("variance_explained", interpretation.variance_explained(model))
    folder.write("component_curves", interpretation.component_curves(model, curves))
    if model.network.predicts:
        folder.write("prediction", interpretation.prediction_excerpt(model, walks[0], held_out))
        folder.write("free_run", interpretation.free_run(model, walks))
    kept = len(model.basis.components)
    folder.record(
        signature={
            "n_components": kept,
            "n_components_80": model.basis.n_components_80,
            "rule_applies": not model.network.learns_identity,
            "input_r2": float(model.basis.input_r2[kept - 1]),
            "settle_s": model.extraction.settle_s,
            "kappa": model.extraction.kappa,
        }
    )
