"""Every analysis of a run folder, from its signatures and representations to its report."""

import logging

import pandas as pd
from omegaconf import DictConfig, OmegaConf

from gaitsig.analysis.groups.comparison import check_covariates
from gaitsig.analysis.settings import AnalysisSettings
from gaitsig.analysis.speed.model import with_speed
from gaitsig.core.errors import GaitsigError
from gaitsig.core.signature_table import count_components, signature_columns
from gaitsig.io.runs.folder import RunFolder
from gaitsig.pipeline.settings import read_settings
from gaitsig.pipeline.steps import conditions, contrasts, gait_map, groups, identification
from gaitsig.pipeline.steps.external import read_external
from gaitsig.pipeline.steps.fitting import labels_with_exposure
from gaitsig.pipeline.steps.representations import enrolled_tables, in_order, stored_tables
from gaitsig.report.findings import findings
from gaitsig.report.results import Results

log = logging.getLogger(__name__)

PUBLISHED_COMPONENTS = 10  # what Winner et al. (2024) analysed for 3D kinematics

# The tables and the entries of metrics.json that `analyse` makes, and `analyze` makes again.
OUTPUTS = {"analysis", "report"}.union(
    *(step.OUTPUTS for step in (identification, groups, gait_map, contrasts, conditions))
)


def check_analysis(config: DictConfig, labels: pd.DataFrame) -> None:
    """Raise now, before any training, what a bad `analysis` setting would raise after it."""
    settings = read_settings(AnalysisSettings, config.analysis, "analysis")
    labels = labels.drop(columns=["fitted", "taught"], errors="ignore")
    identification.check_identification(config.analysis.identification, labels)
    check_covariates(settings.groups.covariates or (), labels, "analysis.groups.covariates")
    contrasts.check_contrasts(settings.contrasts, labels)
    conditions.change_settings(config, labels)
    read_external(settings.external, labels, PUBLISHED_COMPONENTS)


def analyse(folder: RunFolder, config: DictConfig) -> None:
    """Write every table that the folder's data support, and then the report."""
    settings = read_settings(AnalysisSettings, config.analysis, "analysis")
    labels = folder.read("trials").drop(columns="taught", errors="ignore")
    marked = labels_with_exposure(folder)
    stored = stored_tables(folder)
    tables, count = _analysed(folder, stored, settings)
    external, taught = read_external(settings.external, labels, count)
    for name, table in external.items():
        folder.write_representation(name, table)
    if taught.any():  # all share their probes, so a trial that taught one is no probe for any
        marked["taught"] = taught | marked.get("taught", False)
    representations = {
        name: in_order(table, labels, folder.path, name)
        for name, table in (tables | external).items()
    }
    with folder.timed("identification"):
        identification.write_identification(
            folder,
            marked,
            representations,
            config.analysis.identification,
            seed=config.seed,
            enrolled=enrolled_tables(folder, stored),
            cache_dir=OmegaConf.select(config, "data.cache_dir"),
        )
    if representations:
        with folder.timed("conditions"):
            conditions.write_conditions(folder, marked, representations, settings.contrasts, config)
        with folder.timed("groups"):
            groups.write_groups(folder, marked, representations, settings, config.seed)
    if "signature" in representations:
        values = next(iter(representations.values())).to_numpy(dtype=float)
        with folder.optional("map"):
            with folder.timed("map"):
                coordinates = gait_map.write_map(folder, marked, values, settings, config.seed)
            with folder.timed("speed"), folder.optional("speed_model"):
                trials = with_speed(labels, coordinates)
                signatures = values[labels["trial_id"].isin(trials["trial_id"])]
                gait_map.write_speed(folder, trials, signatures, settings.speed, config.seed)
        with folder.optional("correlations"):
            contrasts.write_contrasts(folder, labels, values, settings.contrasts)
    if settings.report:
        from gaitsig.report.pages.run import write_report

        log.info("Drawing the report")
        with folder.timed("report"):
            write_report(folder)


def summary(folder: RunFolder) -> str:
    """The headline findings and where the files are, for the terminal."""
    results = Results(folder)
    lines = ["Synthetic data: no evidence about people."] if results.synthetic else []
    lines += [f"- {sentence}" for sentence in findings(results)]
    lines.append(f"Tables: {folder.path}")
    if (folder.path / "report.html").is_file():
        lines.append(f"Report: {folder.path / 'report.html'}")
    return "\n".join(lines)


def _analysed(
    folder: RunFolder, stored: dict[str, pd.DataFrame], settings: AnalysisSettings
) -> tuple[dict[str, pd.DataFrame], int]:
    """The tables, with signatures cut to the components that are analysed, and their number."""
    if "signature" not in stored:
        return stored, PUBLISHED_COMPONENTS
    count = _choose_components(folder, settings, count_components(stored["signature"]))
    folder.record(analysis={"representation": next(iter(stored))})
    tables = dict(stored)
    for name in tables.keys() & {"signature", "untrained"}:
        kept = min(count, count_components(tables[name]))
        tables[name] = tables[name][["trial_id", *signature_columns(kept)]]
    return tables, count


def _choose_components(folder: RunFolder, settings: AnalysisSettings, available: int) -> int:
    known = folder.metrics.get("signature", {})
    if settings.n_components != "auto":
        count, why = settings.n_components, "as set"
    elif not known.get("rule_applies", True):
        count, why = available, "all that were exported, since this network is trained on identity"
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
