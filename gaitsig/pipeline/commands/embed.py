"""`gaitsig embed`: new recordings into an existing run's space, with nothing refitted."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from omegaconf import DictConfig
from sklearn.metrics import pairwise_distances_argmin_min

from gaitsig.analysis import maps
from gaitsig.analysis.change import Enrolled
from gaitsig.analysis.identification.enrolment.choice import (
    Method,
    choose,
    choose_methods,
    with_safe_sum,
)
from gaitsig.analysis.identification.enrolment.matching import match
from gaitsig.analysis.trial_index import TrialIndex, feature_array, parts_of
from gaitsig.core.errors import GaitsigError, Unsupported
from gaitsig.core.signature_table import signature_columns, signature_table
from gaitsig.gait.quality.screening import Screening, screen
from gaitsig.gait.selection import Selection
from gaitsig.io.runs.folder import RunFolder
from gaitsig.io.runs.signature_files import write_signatures
from gaitsig.models.devices.choice import find_device
from gaitsig.pipeline.settings import read_settings
from gaitsig.pipeline.steps.changes import write_changes
from gaitsig.pipeline.steps.conditions import change_settings
from gaitsig.pipeline.steps.data import accept, open_cohort, record_screening
from gaitsig.pipeline.steps.fitting import labels_with_exposure
from gaitsig.pipeline.steps.representations import (
    embed_representations,
    enrolled_tables,
    export_pooled,
    stored_tables,
)
from gaitsig.report.pages.new_recordings import embedding_findings, write_embedding_page
from gaitsig.signatures.model import SignatureModel
from gaitsig.signatures.novelty import embed

log = logging.getLogger(__name__)

SAME_SIGNATURE = 5e-3  # of its length; above rounding, and far below what other strides give


@dataclass(frozen=True)
class EmbedSettings:
    run: Path | None
    false_accept_rate: float
    device: str | None
    representation: str = "auto"
    method: Method | Literal["auto"] = "auto"

    def __post_init__(self) -> None:
        if not 0 < self.false_accept_rate < 1:
            raise GaitsigError(f"false_accept_rate={self.false_accept_rate} must be in (0, 1)")


def run(config: DictConfig, folder: RunFolder) -> None:
    settings = read_settings(EmbedSettings, config, "")
    if settings.run is None:
        raise GaitsigError("Name the run to embed into: run=DIR, as `gaitsig train` printed it.")
    source = RunFolder.open(settings.run.expanduser())
    model = SignatureModel.load(source.path / "model.pt", find_device(settings.device))
    enrolled = _enrolled(source)
    change = change_settings(config, enrolled.labels)
    stored = enrolled_tables(source, stored_tables(source))
    known = _candidates(source, stored, settings.representation)

    with folder.timed("read"):
        sampling = model.sampling
        cohort, data = open_cohort(config.data, sampling.channels + sampling.phase_channels)
        if (
            Selection(data.channels, data.phase_channels, data.rate_hz, data.max_gap_s)
            != Selection()
        ):
            log.warning("The model's own channels, rate and gap limit are used, not those given.")
        screening = screen(cohort, sampling)
        accept(folder, cohort, screening, data.on_error)
    with folder.timed("signatures"):
        curves, labels = embed(model, screening), screening.labels
        _note_known_recordings(screening, curves, source, enrolled)
        record_screening(folder, cohort, screening)  # again, with these warnings
        folder.record(synthetic=cohort.synthetic or source.metrics.get("synthetic", False))
        write_signatures(folder.path, signature_table(labels, curves))
    with folder.timed("controls"):
        new = embed_representations(
            source, folder, screening.walks, sampling, str(model.network.device)
        )
        new["signature"] = signature_table(pd.DataFrame(), curves)
        export_pooled(folder, labels)

    with folder.optional("map"):
        folder.write("map", _placed(source, stored, labels, new))
    with folder.optional("matches"):
        _write_matches(folder, known, labels_with_exposure(source), new, labels, settings)
    with folder.timed("changes"):
        walks = screening.walks
        write_changes(folder, model, walks, curves, enrolled, change, source)
    page = write_embedding_page(folder, source)
    findings = embedding_findings(folder, source)
    print(*findings, f"Tables: {folder.path}", f"Report: {page}", sep="\n")


def _enrolled(source: RunFolder) -> Enrolled:
    labels, curves = source.signatures()
    strides = source.read("quality").set_index("trial_id")["strides"]
    marked = labels_with_exposure(source).set_index("trial_id")
    added = {"strides": strides} | ({"taught": marked["taught"]} if "taught" in marked else {})
    return Enrolled(
        labels.assign(**{k: labels["trial_id"].map(v) for k, v in added.items()}), curves
    )


def _candidates(
    source: RunFolder, tables: dict[str, pd.DataFrame], representation: str
) -> dict[str, pd.DataFrame]:
    """The run's trials in each representation that may be used for matching."""
    if representation == "auto":
        return tables
    if not set(parts := representation.split("+")) <= set(tables):
        raise GaitsigError(
            f"representation={representation} cannot be made of new recordings with {source.path}. "
            f"Give auto, one of {', '.join(tables)}, or several of them joined by +."
        )
    return {part: tables[part] for part in parts}


def _write_matches(
    folder: RunFolder,
    known: dict[str, pd.DataFrame],
    known_labels: pd.DataFrame,
    new: dict[str, pd.DataFrame],
    new_labels: pd.DataFrame,
    settings: EmbedSettings,
) -> None:
    """The new trials have no part in the choice of representation, method or threshold."""
    arrays = {name: feature_array(name, table, len(known_labels)) for name, table in known.items()}
    method = None if settings.method == "auto" else settings.method
    names = with_safe_sum(known) if settings.representation == "auto" else ["+".join(known)]
    trial_index = TrialIndex.of(known_labels)
    choice = choose(trial_index, choose_methods(trial_index, arrays, names, method).values())
    name = choice.representation
    matches = match(
        {part: known[part] for part in parts_of(name)},
        known_labels,
        new,
        new_labels,
        false_accept_rate=settings.false_accept_rate,
        method=choice.method,
    )
    folder.write("matches", matches.assign(representation=name))
    folder.record(matching=choice._asdict() | {"automatic": settings.representation == "auto"})


def _note_known_recordings(
    screening: Screening, curves: np.ndarray, source: RunFolder, enrolled: Enrolled
) -> None:
    """By the file's checksum or, if it was saved another way, by its signature."""
    checksums, new = set(source.metrics.get("inputs", {}).values()), _flat(curves)
    _, nearest = pairwise_distances_argmin_min(new, _flat(enrolled.curves))
    repeated = nearest < SAME_SIGNATURE * np.linalg.norm(new, axis=1)
    for check, same in zip(screening.kept, repeated, strict=True):
        if same or any(one.checksum in checksums for one in check.recordings):
            check.quality_log.warn(
                "part_of_run", "this file is part of the run, so it matches itself"
            )


def _placed(
    source: RunFolder,
    known: dict[str, pd.DataFrame],
    labels: pd.DataFrame,
    new: dict[str, pd.DataFrame],
) -> pd.DataFrame:
    if not source.has("map"):
        raise Unsupported("The run has no map.")
    analysis = source.metrics["analysis"]
    name = analysis.get("representation", "signature")
    columns = signature_columns(analysis["n_components"]) if name == "signature" else [*new[name]]
    before, after = (tables[name][columns].to_numpy(dtype=float) for tables in (known, new))
    positions = source.read("map").set_index("trial_id").loc[source.read("trials")["trial_id"]]
    placed = maps.place(before, positions[maps.AXES].to_numpy(), after)
    return labels[["trial_id"]].join(pd.DataFrame(placed, columns=maps.AXES))


def _flat(curves: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(curves.reshape(len(curves), -1).astype(float))
