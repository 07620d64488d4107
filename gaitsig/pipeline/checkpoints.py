"""Where a run's checkpoints are, and whether it may go on from them."""

import logging
from pathlib import Path

from omegaconf import DictConfig

from gaitsig.core.errors import GaitsigError
from gaitsig.gait.screening import Screening
from gaitsig.io.run_folder import RunFolder
from gaitsig.pipeline.job import is_helper_process, sweep_folder
from gaitsig.pipeline.output import new_folder

log = logging.getLogger(__name__)


def check_same_data(folder: RunFolder, screening: Screening) -> None:
    """Refuse to go on from a checkpoint with other data than it was trained on."""
    if "checkpoints" not in (earlier := folder.metrics):
        return
    sampling, data = screening.sampling, earlier["data"]
    before = (
        sorted(earlier["inputs"].values()),
        data["n_trials"],
        data["channels"],
        data["rate_hz"],
    )
    now = sampling and (
        sorted(screening.checksums.values()),
        len(screening.kept),
        list(sampling.channels),
        sampling.rate_hz,
    )
    if before != now:
        screening.enforce("stop")  # a file that has gone missing is the likeliest cause
        raise GaitsigError(
            f"The recordings, channels or rate are not those that {folder.path} began with. "
            "Restore them, or start a new run."
        )


def checkpoint_folder(config: DictConfig, folder: RunFolder) -> Path:
    if known := folder.metrics.get("checkpoints"):
        if not (Path(known) / "last.ckpt").exists():
            if "training" in folder.metrics:
                raise GaitsigError(
                    f"{known}/last.ckpt is gone, and training again would replace this run's "
                    f"model. Restore it, or use `gaitsig analyze run={folder.path}`."
                )
            log.warning("%s holds no checkpoint, so training starts from the beginning.", known)
        return Path(known)
    if is_helper_process(config):
        return folder.path  # Lightning hands every rank the first one's
    name = "_".join(path.resolve().name for path in (sweep_folder(), folder.path) if path)
    checkpoints = new_folder(Path(config.checkpoint_dir) / name).resolve()
    folder.record(checkpoints=str(checkpoints))
    return checkpoints
