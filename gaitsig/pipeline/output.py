"""Choosing a run's folder without harming an earlier run."""

import tempfile
from pathlib import Path

from omegaconf import DictConfig, OmegaConf

from gaitsig.io.run_folder import FORMAT_VERSION, RunFolder
from gaitsig.io.writers import write_text


def start_run(config: DictConfig) -> RunFolder:
    Path("outputs").mkdir(exist_ok=True)
    folder = RunFolder(Path(config.output_dir or tempfile.mkdtemp(dir="outputs")))
    write_text(folder.path / "config.yaml", OmegaConf.to_yaml(config, resolve=True))
    folder.record(format_version=FORMAT_VERSION, command=config.command)
    return folder
