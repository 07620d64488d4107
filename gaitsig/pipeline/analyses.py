"""Every analysis of a run folder, from its signatures and representations to its report."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
from omegaconf import DictConfig

from gaitsig.analysis import contrasts, maps, speed
from gaitsig.analysis.distances import within_and_between
from gaitsig.analysis.settings import AnalysisSettings, ContrastSettings, SpeedSettings
from gaitsig.core.errors import GaitsigError, Unsupported
from gaitsig.core.signature_table import count_components, signature_columns
from gaitsig.io.run_folder import RunFolder
from gaitsig.pipeline.identify import check_identification, write_identification
from gaitsig.pipeline.rivals import read_rival, rival_representation
from gaitsig.pipeline.settings import read_settings
from gaitsig.report.findings import findings
from gaitsig.report.results import Results

log = logging.getLogger(__name__)

PUBLISHED_COMPONENTS = 10  # what Winner et al. (2024) analysed for 3D kinematics


def check_analysis(config: DictConfig, labels: pd.DataFrame) -> None:
    """Raise now, before any training, what a bad `analysis` setting would raise after it."""
    settings = read_settings(AnalysisSettings, config.analysis, "analysis")
    check_identification(config.analysis.identification, labels)
    _check_contrasts(settings.contrasts, labels)
    for name, rival in settings.rivals.items():
        read_rival(name, rival)


def analyse(folder: RunFolder, config: DictConfig) -> None:
    """Write every table that the folder's data support, and then the report."""
    settings = read_settings(AnalysisSettings, config.analysis, "analysis")
    labels = folder.read("trials")
    representations = _representations(folder, labels, settings)
    with folder.timed("identification"):
        write_identification(
            folder,
            _with_fitted(folder, labels),
            representations,
            config.analysis.identification,
            seed=config.seed,
        )
    if "signature" in representations:
        values = representations["signature"].to_numpy(dtype=float)
        with folder.optional("map"):
            with folder.timed("map"):
                coordinates = _write_map(folder, labels, values, settings, config.seed)
            with folder.timed("speed"), folder.optional("speed_model"):
                trials = speed.with_speed(labels, coordinates)
                _write_speed(folder, trials, settings.speed, config.seed)
        with folder.optional("correlations"):
            _write_contrasts(folder, labels, values, settings.contrasts)
    if settings.report:
        from gaitsig.report.run import write_report

        log.info("Drawing the report")
        with folder.timed("report"):
            write_report(folder)


def summary(folder: RunFolder) -> str:
    """The headline findings and where the files are, for the terminal."""
    results = Results(folder)
    lines = ["Synthetic data: no evidence about people."] if results.synthetic else []
    lines += [f"- {sentence}" for sentence in findings(results, brief=True)]
    lines.append(f"Tables: {folder.path}")
    if (folder.path / "report.html").is_file():
        lines.append(f"Report: {folder.path / 'report.html'}")
    return "\n".join(lines)


def _representations(
    folder: RunFolder, labels: pd.DataFrame, settings: AnalysisSettings
) -> dict[str, pd.DataFrame]:
    """Numbers only, in the order of `labels`: the signature, its controls, then the rest."""
    tables, count = folder.representations(), None
    if (file := folder.path / "signatures.parquet").is_file():
        tables["signature"] = pd.read_parquet(file)
        count = _choose_components(folder, settings, count_components(tables["signature"]))
        for name in {"signature", "untrained"} & tables.keys():
            kept = min(count, count_components(tables[name]))
            tables[name] = tables[name][["trial_id", *signature_columns(kept)]]
    for name, rival in settings.rivals.items():
        tables[name] = rival_representation(name, rival, labels, count or PUBLISHED_COMPONENTS)
        folder.write_representation(name, tables[name])
    first = ["signature", "untrained", "kinematics", "mean_posture", "gaitprint"]
    names = dict.fromkeys([name for name in first if name in tables] + list(tables))
    return {name: _in_order(tables[name], labels, folder.path, name) for name in names}


def _in_order(table: pd.DataFrame, labels: pd.DataFrame, run: Path, name: str) -> pd.DataFrame:
    rows = pd.Index(table["trial_id"].astype(str)).get_indexer(labels["trial_id"])
    if (rows < 0).any():
        raise GaitsigError(
            f"{run}: trial {labels['trial_id'][rows < 0].iloc[0]} of trials.csv has no row in the "
            f"{name} table. Restore trials.csv, or make the run again."
        )
    return table.drop(columns="trial_id").iloc[rows].reset_index(drop=True)


def _choose_components(folder: RunFolder, settings: AnalysisSettings, available: int) -> int:
    known = folder.metrics.get("signature", {})
    if settings.n_components != "auto":
        count, why = settings.n_components, "as set"
    elif known.get("n_components_80"):
        count, why = min(known["n_components_80"], available), "by the 80% rule"
    elif "n_components_80" in known:
        count, why = available, "all that were exported, since the 80% rule is never met"
    else:
        count = min(PUBLISHED_COMPONENTS, available)
        why = "by default, since the 80% rule needs the network"
    if count > available:
        raise GaitsigError(
            f"analysis.n_components={count}, but the signatures hold {available} components. "
            "Ask for fewer, or train with a larger signature.n_components."
        )
    folder.record(analysis={"n_components": count, "n_components_reason": why})
    return count


def _with_fitted(folder: RunFolder, labels: pd.DataFrame) -> pd.DataFrame:
    if not folder.has("quality") or "fitted" not in (quality := folder.read("quality")):
        return labels.drop(columns="fitted", errors="ignore")
    fitted = quality.loc[quality["fitted"].astype(str) == "True", "trial_id"]
    return labels.assign(fitted=labels["trial_id"].isin(fitted))


def _write_map(
    folder: RunFolder,
    labels: pd.DataFrame,
    values: np.ndarray,
    settings: AnalysisSettings,
    seed: int,
) -> np.ndarray:
    coordinates = maps.make_map(values, kind=settings.map)
    table = labels[["trial_id"]].copy()
    table[maps.AXES] = coordinates
    if settings.umap:
        with folder.optional("umap"):
            table[["umap1", "umap2"]] = maps.umap_map(values, seed=seed)
    folder.write("map", table)
    fit = maps.stress(values, coordinates)
    if settings.map == "classical":
        fit["variance_share"] = coordinates.var(axis=0).sum() / values.var(axis=0).sum()
    folder.record(map={"kind": settings.map, **fit})
    with folder.optional("distances"):
        spaces = {"signature": values, "map": coordinates}
        distances, histogram = within_and_between(labels["subject"], spaces)
        folder.write("distances", distances)
        folder.write("distance_histogram", histogram)
    return coordinates


def _write_speed(
    folder: RunFolder, trials: pd.DataFrame, settings: SpeedSettings, seed: int
) -> None:
    with folder.optional("speed_by_person"):
        folder.write("speed_by_person", speed.person_regressions(trials))
    model, residuals = speed.speed_model(trials)
    folder.write("speed_model", model)
    folder.write("speed_residuals", residuals)
    folder.write("speed_predictions", speed.predict_positions(trials, settings.predict_at))
    with folder.optional("speed_held_out"):
        folder.write("speed_held_out", speed.held_out_errors(trials))
    with folder.optional("speed_bootstrap"):
        sizes, repeats = settings.bootstrap_trials, settings.bootstrap_repeats
        refits = speed.bootstrap(trials, sizes=sizes, repeats=repeats, seed=seed)
        folder.write("speed_bootstrap", refits)


def _write_contrasts(
    folder: RunFolder, labels: pd.DataFrame, values: np.ndarray, settings: ContrastSettings
) -> None:
    pairs = contrasts.condition_pairs(labels, settings.named_pairs)
    distances = contrasts.condition_distances(labels, values, pairs)
    folder.write("condition_distances", distances)
    covariates = contrasts.covariate_values(
        labels, pairs, covariates=settings.covariates, changes=settings.changes
    )
    if covariates.empty:
        raise Unsupported("The trials have no numeric label to correlate with.")
    folder.write("condition_covariates", covariates)
    folder.write("correlations", contrasts.correlations(distances, covariates))


def _check_contrasts(settings: ContrastSettings, labels: pd.DataFrame) -> None:
    conditions, numbers = contrasts.conditions(labels), contrasts.numeric_labels(labels)
    for key, names, known, kind in [
        ("pairs", sum(settings.named_pairs, ()), conditions, "condition"),
        ("covariates", settings.covariates or (), numbers, "numeric label"),
        ("changes", settings.changes or (), numbers, "numeric label"),
    ]:
        if unknown := [name for name in names if name not in known]:
            raise GaitsigError(
                f"analysis.contrasts.{key}: there is no {kind} {unknown[0]!r}. "
                f"The trials have: {', '.join(known) or 'none'}."
            )
    if same := [first for first, second in settings.named_pairs if first == second]:
        raise GaitsigError(
            f"analysis.contrasts.pairs sets {same[0]!r} against itself. Name two conditions."
        )
