"""Going on with an earlier run, under the settings that it began with."""

import shutil
from collections.abc import Sequence

from omegaconf import DictConfig, OmegaConf

from gaitsig.core.errors import GaitsigError
from gaitsig.io.run_folder import RunFolder

# The checkpoint holds the results of these, so they cannot change half-way.
_FIXED = ("model", "batches", "seed")


def resumed(config: DictConfig, folder: RunFolder, overrides: Sequence[str]) -> DictConfig:
    """The earlier run's config under the given overrides. `folder` gets that run's files."""
    earlier = RunFolder.open(str(config.resume))
    if earlier.metrics.get("command") != "train":
        raise GaitsigError(
            f"resume={earlier.path} is not a run of `gaitsig train`. Name one that is."
        )
    if earlier.path.resolve() != folder.path.resolve():
        shutil.copytree(earlier.path, folder.path, dirs_exist_ok=True)

    saved = OmegaConf.create(earlier.config)
    merged = saved.copy()
    _add_missing(merged, config)  # settings that are newer than the run
    for key in (override.partition("=")[0].lstrip("+~") for override in overrides):
        value = OmegaConf.select(config, key)
        if key in ("data", "model") and value is not None:
            name = "source" if key == "data" else "_target_"
            key, value = f"{key}.{name}", value[name]
        if key.startswith(_FIXED) and value != OmegaConf.select(saved, key):
            raise GaitsigError(
                f"{earlier.path} began with {key}={OmegaConf.select(saved, key)}, and cannot go on "
                f"with {value}. Drop that setting, or start a new run."
            )
        if key not in ("experiment", "parallel", "search"):
            OmegaConf.update(merged, key, value, merge=key in ("trainer", "logger"), force_add=True)
    return merged


def _add_missing(saved: DictConfig, defaults: DictConfig) -> None:
    for key, value in defaults.items():
        if key not in saved:
            saved[key] = value
        elif isinstance(value, DictConfig) and isinstance(saved[key], DictConfig):
            same_choice = all(value.get(k) == saved[key].get(k) for k in ("_target_", "kind"))
            if same_choice and key not in ("simulation", "fit_on", "reference"):
                _add_missing(saved[key], value)
