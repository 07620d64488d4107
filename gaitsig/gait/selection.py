"""Choosing the channels and the rate that a cohort is analysed at."""

import logging
from collections import Counter
from dataclasses import dataclass
from typing import get_args

from gaitsig.core.channels import HIP_FLEXIONS, KINEMATICS_3D, expand
from gaitsig.core.errors import GaitsigError, Unsupported, list_some
from gaitsig.core.trial import Trial
from gaitsig.gait.phase.suggestion import rhythm_scores, suggest_phase_channels
from gaitsig.gait.quality.channel_faults import is_constant
from gaitsig.gait.walk import PhaseMethod, Sampling

log = logging.getLogger(__name__)

DEFAULT_RATE_HZ = 100.0
MIN_RATE_HZ = 10.0


@dataclass(frozen=True)
class Selection:
    """What the user asked for; `choose_sampling` settles it against the files."""

    channels: str | list[str] = "auto"
    phase_channels: str | list[str] | None = None
    rate_hz: float | None = None
    max_gap_s: float = 0.1
    phase_method: PhaseMethod = "adaptive"

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not self.rate_hz >= MIN_RATE_HZ:
            raise GaitsigError(
                f"data.rate_hz={self.rate_hz} is too low: use {MIN_RATE_HZ:g} or more"
            )
        if self.max_gap_s < 0:
            raise GaitsigError(f"data.max_gap_s={self.max_gap_s} is negative: use 0 or more")
        if self.phase_method not in get_args(PhaseMethod):
            raise GaitsigError(
                f"data.phase_method={self.phase_method} is not known: use adaptive or phaser"
            )
        if not self.channels:
            raise GaitsigError("data.channels is empty: name some channels, or use auto")


@dataclass(frozen=True)
class Survey:
    """What one readable trial holds."""

    rate_hz: float
    normalised: bool
    channels: list[str]
    varying_angles: list[str]
    rhythms: dict[str, int]  # only of a trial without hip angles


def survey(trial: Trial) -> Survey:
    angles = [name for name in KINEMATICS_3D if name in trial.signals]
    varying = [name for name in angles if not is_constant(name, trial.signals[name].to_numpy())]
    rhythms = {} if trial.cycles or set(HIP_FLEXIONS) & set(angles) else rhythm_scores(trial)
    rate_hz = DEFAULT_RATE_HZ if trial.cycles else trial.rate_hz  # cycles can take any
    return Survey(rate_hz, bool(trial.cycles), list(trial.signals), varying, rhythms)


def choose_sampling(found: list[Survey], selection: Selection, by_affected_side: bool) -> Sampling:
    """Raises Unsupported if the trials do not hold the channels for a signature."""
    available = list(dict.fromkeys(name for one in found for name in one.channels))
    only_cycles = all(one.normalised for one in found)
    if selection.channels == "auto":
        channels = _shared_angles(found)
    else:
        channels = expand(selection.channels, available)
    # One-sided recordings have one hip to offer.
    hips = [name for name in HIP_FLEXIONS if name in available] or list(HIP_FLEXIONS)
    if only_cycles and not set(hips) & set(available):
        hips = channels[:1]  # cycles bring their phase, so any channel will do
    phase_channels = expand(selection.phase_channels or hips, available)

    has = f"The files have {list_some(available, 24)}."
    remedy = "Name channels that they have, or map their columns with data.columns."
    no_hips = not selection.phase_channels and not set(hips) & set(available)
    if no_hips and (best := suggest_phase_channels([one.rhythms for one in found if one.rhythms])):
        remedy += (
            " There is no hip flexion to take the phase from. These channels repeat best once per "
            f"stride: 'data.phase_channels=[{','.join(map(_quoted, best))}]'"
        )
    if not channels:
        raise Unsupported(f"data.channels=auto found no shared joint angle. {has} {remedy}")
    for key, names in (("channels", channels), ("phase_channels", phase_channels)):
        if missing := [name for name in names if name not in available]:
            raise Unsupported(f"data.{key}: no file has {list_some(missing, 24)}. {has} {remedy}")

    rate_hz = selection.rate_hz or min(DEFAULT_RATE_HZ, *(one.rate_hz for one in found))
    if rate_hz < MIN_RATE_HZ:
        raise GaitsigError(
            f"The slowest file has a rate of {rate_hz:g} Hz, too low for gait. Check the unit "
            "of its time column, or set data.rate_hz to have that file reported by name."
        )
    return Sampling(
        tuple(channels),
        tuple(phase_channels),
        float(rate_hz),
        selection.max_gap_s,
        selection.phase_method,
        by_affected_side,
        plain_cycles=only_cycles,
    )


def _quoted(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else f'"{name}"'


def _shared_angles(found: list[Survey]) -> list[str]:
    # A static trial without angles must cost no channel.
    present = [angles for one in found if (angles := {*one.channels} & {*KINEMATICS_3D})]
    seen = [name for name in KINEMATICS_3D if any(name in angles for angles in present)]
    partial = [name for name in seen if not all(name in angles for angles in present)]
    # One dead sensor is that trial's fault, and must not cost the whole cohort a channel.
    n_moving = sum(bool(one.varying_angles) for one in found)
    varying = Counter(name for one in found for name in one.varying_angles)
    locked = [name for name in seen if name not in partial and varying[name] <= n_moving / 2]
    if partial:
        log.warning("Not used, as some trials lack them: %s", ", ".join(partial))
    if locked:
        log.info("Not used, as they do not vary: %s", ", ".join(locked))
    return [name for name in seen if name not in partial + locked]
