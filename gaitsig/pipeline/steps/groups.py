"""What each representation says of groups, and how well it repeats from day to day."""

import pandas as pd

from gaitsig.analysis.groups.comparison import FILES, compare_groups
from gaitsig.analysis.reliability import day_to_day_reliability
from gaitsig.analysis.settings import AnalysisSettings
from gaitsig.io.runs.folder import RunFolder
from gaitsig.pipeline.steps.conditions import write_found

OUTPUTS = ("reliability", *FILES.values())


def write_groups(
    folder: RunFolder,
    labels: pd.DataFrame,
    representations: dict[str, pd.DataFrame],
    settings: AnalysisSettings,
    seed: int,
) -> None:
    with folder.optional("reliability"):
        folder.write("reliability", day_to_day_reliability(labels, representations))
    with folder.optional("groups"):
        covariates = settings.groups.covariates
        found = compare_groups(labels, representations, covariates=covariates, seed=seed)
        write_found(folder, found, FILES)
        folder.record(groups=found.summary.iloc[0].to_dict())
