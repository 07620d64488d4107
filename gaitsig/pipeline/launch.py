"""Starting a command under Hydra, and turning a user's mistake into a few plain lines."""

import logging
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import hydra
from hydra.errors import HydraException
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from gaitsig.core.errors import GaitsigError
from gaitsig.core.progress import console
from gaitsig.pipeline.output import start_run

_PACKAGE = Path(__file__).resolve().parents[1]
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def launch(command: str, overrides: list[str]) -> None:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that errors reach the handler below
    sys.argv = [sys.argv[0], *overrides]
    try:
        hydra.main(str(CONFIGS), command, version_base="1.3")(job)()
    except (GaitsigError, HydraException, OmegaConfBaseException) as error:
        sys.exit(f"Error: {error}")


def job(config: DictConfig) -> Any:
    logging.basicConfig(format="%(message)s", stream=console.file)
    logging.getLogger("gaitsig").setLevel(logging.INFO)
    return import_module(f"gaitsig.pipeline.{config.command}").run(config, start_run(config))
