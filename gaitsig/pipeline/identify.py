"""The identification analyses of a run: their tables and their headline figures."""

import pandas as pd
from omegaconf import DictConfig

from gaitsig.analysis.identification.settings import IdentificationSettings
from gaitsig.io.run_folder import RunFolder
from gaitsig.pipeline.settings import read_settings


def check_identification(config: DictConfig, labels: pd.DataFrame) -> None:
    """Raise now, before any training, what `write_identification` would raise after it."""
    read_settings(IdentificationSettings, config, "analysis.identification")


def write_identification(
    folder: RunFolder,
    labels: pd.DataFrame,
    representations: dict[str, pd.DataFrame],
    config: DictConfig,
    *,
    seed: int,
) -> None:
    """Write the tables of docs/identification.md. Rows of every table follow `labels`."""
    check_identification(config, labels)
    folder.record(left_out={"identification": "It is not implemented yet."})
