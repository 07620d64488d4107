"""The check of one recording, and on a pool of passes."""

from collections import Counter
from dataclasses import dataclass, field, fields, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from gaitsig.core.cohort import Pool
from gaitsig.core.errors import GaitsigError
from gaitsig.core.pooling import averaged_labels, pooled_labels
from gaitsig.core.trial import Trial
from gaitsig.gait.preparation import RELIABLE_STRIDES, prepare
from gaitsig.gait.quality.copies import landmarks
from gaitsig.gait.quality.log import Entry, QualityLog
from gaitsig.gait.selection import MIN_RATE_HZ, Survey, survey
from gaitsig.gait.walk import Sampling, Walk

USABLE_PHASE = 0.5
_FACTS = ("format", "rate_hz", "duration_s", "n_channels")
_NO_ANGLES = "it has markers but no angles"
_KINDS = ("angle_source", "time_base")


@dataclass
class TrialCheck:
    """One trial's walk, or why it has none. A pool also holds the check of its `passes`."""

    labels: dict[str, Any]
    source: str
    checksum: str = ""
    facts: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    quality_log: QualityLog = field(default_factory=QualityLog)
    walk: Walk | None = None
    error: str = ""  # bad input, which `data.on_error` rules on
    rejection: str = ""  # valid input that would spoil the results
    exclusion: str = ""  # the code of either
    survey: Survey | None = None  # if it could be read
    landmarks: np.ndarray | None = None
    passes: list["TrialCheck"] = field(default_factory=list)

    @property
    def excluded(self) -> bool:
        return bool(self.error or self.rejection)

    @property
    def recordings(self) -> list["TrialCheck"]:
        """One check per file: those on the passes, or else this one."""
        return self.passes or [self]

    def refuse(self, code: str, sentence: str) -> None:
        self.exclusion, self.error = code, sentence

    def reject(self, code: str, sentence: str) -> None:
        self.exclusion, self.rejection = code, sentence

    def row(self) -> dict[str, Any]:
        log = self.quality_log
        measures = {name: value for name, value in vars(log).items() if name != "entries"}
        reason = "; ".join(filter(None, [self.error or self.rejection, *log.warnings]))
        codes = ";".join(filter(None, dict.fromkeys([self.exclusion, *log.codes])))
        return {
            "trial_id": self.labels["trial_id"],
            "subject": self.labels["subject"],
            "status": "excluded" if self.excluded else "warning" if reason else "ok",
            "reason": reason,
            **measures,
            "source": self.source,
            **{name: self.facts.get(name) for name in _FACTS},
            "notes": "; ".join([*self.notes, *log.notes]),
            "codes": codes,
            "passes": len(self.recordings),
            "passes_used": sum(not one.excluded for one in self.recordings),
            **{name: self.facts.get(name) for name in (*_KINDS, "mirrored")},
        }


def examine(trial: Trial, sampling: Sampling | None) -> TrialCheck:
    """Prepare and check one recording. Without a `sampling`, only note what was read."""
    check = TrialCheck(trial.labels, trial.source, trial.checksum, _facts(trial), trial.notes)
    check.survey = survey(trial)
    quality_log, name = check.quality_log, trial.source or trial.labels["trial_id"]
    for warning in trial.warnings:
        quality_log.warn("reader", warning)
    if sampling is None:
        # Markers alone still give features, but the user must learn why there is no signature.
        for note in (note for note in trial.notes if note.startswith(_NO_ANGLES)):
            quality_log.warn("no_angles", note)
        return check
    if trial.rate_hz < MIN_RATE_HZ:
        cause = f"has a rate of only {trial.rate_hz:g} Hz. Check the unit of its time column."
        check.refuse("low_rate", f"{name}: {cause}")
        return check
    try:
        check.walk = prepare(trial, sampling, quality_log)
    except GaitsigError as error:
        check.refuse("", f"{name}: {error}")  # its code is in the quality log
        return check
    if trial.rate_hz < 0.99 * sampling.rate_hz and not trial.cycles:
        quality_log.warn(
            "upsampled", f"upsampled from {trial.rate_hz:g} to {sampling.rate_hz:g} Hz"
        )
    if quality_log.phase_quality < USABLE_PHASE:
        check.reject("no_gait_cycle", "no steady gait cycle to average over")
    else:
        check.landmarks = landmarks(trial, sampling.phase_channels + sampling.channels)
    return check


def _facts(trial: Trial) -> dict[str, Any]:
    """Cycles have no rate or length of their own."""
    cycles = trial.cycles
    return {
        "format": trial.format,
        "rate_hz": np.nan if cycles else trial.rate_hz,
        "duration_s": np.nan if cycles else round(trial.duration_s, 2),
        "n_channels": trial.signals.shape[1],
        "angle_source": trial.angle_source,
        "time_base": ("stride_time" if cycles.timed else "assumed") if cycles else "recorded",
        "mirrored": trial.mirrored,
    }


def pooled(pool: Pool, passes: list[TrialCheck], sampling: Sampling | None) -> TrialCheck:
    """One walk whose bouts are those of the usable passes."""
    used = [one for one in passes if not one.excluded]
    check = TrialCheck(pool.labels, pool.source, facts=_pooled_facts(used or passes), passes=passes)
    check.notes = tuple(dict.fromkeys(note for one in passes for note in one.notes))
    if not used:
        causes = "; ".join(_why_left_out(*numbered) for numbered in enumerate(passes, start=1))
        exclude = check.refuse if any(one.error for one in passes) else check.reject
        exclude("no_usable_pass", f"no usable pass: {causes}")
        return check

    for log in (one.quality_log for one in used):  # a pass is short by its nature
        log.entries = [entry for entry in log.entries if entry.code != "few_strides"]
    labels = [one.labels for one in used]
    check.labels = pooled_labels(labels) | {"trial_id": pool.labels["trial_id"]}
    if averaged := averaged_labels(labels):
        check.notes += (f"averaged over the passes: {', '.join(averaged)}",)
    check.quality_log = _pooled_quality_log([one.quality_log for one in used])
    _pass_on_entries(passes, check.quality_log)
    if sampling:
        bouts = tuple(bout for one in used if one.walk for bout in one.walk.bouts)
        check.walk = Walk.of(check.labels, bouts, sampling)
    return check


def _name(number: int, one: TrialCheck) -> str:
    return f"pass {number}" + (f" ({PurePath(one.source).name})" if one.source else "")


def _why_left_out(number: int, one: TrialCheck) -> str:
    """Without the remedy, which passes.csv has."""
    cause = (one.error or one.rejection).removeprefix(f"{one.source}: ").partition(". ")[0]
    return f"left out {_name(number, one)}: {cause}"


def _pooled_facts(passes: list[TrialCheck]) -> dict[str, Any]:
    if not (facts := [one.facts for one in passes if one.facts]):
        return {}
    return {
        **{key: "+".join(sorted({one[key] for one in facts})) for key in ("format", *_KINDS)},
        "mirrored": facts[0]["mirrored"],
        "rate_hz": min(one["rate_hz"] for one in facts),
        "duration_s": round(sum(one["duration_s"] for one in facts), 2),
        "n_channels": min(one["n_channels"] for one in facts),
    }


def _pooled_quality_log(logs: list[QualityLog]) -> QualityLog:
    """Counts and times add up, and names are listed. The phase quality is a mean over strides."""
    total = QualityLog()
    for name in (f.name for f in fields(QualityLog) if isinstance(f.default, int | float)):
        setattr(total, name, round(sum(getattr(one, name) for one in logs), 2))
    weighted = sum(one.phase_quality * one.strides for one in logs)
    total.phase_quality = round(weighted / total.strides, 3)
    for name in (f.name for f in fields(QualityLog) if isinstance(f.default, str)):
        setattr(total, name, "+".join(sorted({getattr(one, name) for one in logs} - {""})))
    if total.events and not all(one.events for one in logs):
        total.warn("mixed_phase_origin", "only some passes have heel strikes to set phase 0")
    if total.strides < RELIABLE_STRIDES and total.phase_method != "cycles":
        total.note("few_strides", f"only {total.strides} strides in all passes")
    return total


def _pass_on_entries(passes: list[TrialCheck], quality_log: QualityLog) -> None:
    """Name each pass that was left out, and give each kind of note or warning once."""
    examples: dict[tuple[str, str], Entry] = {}
    counts: Counter[tuple[str, str]] = Counter()
    for number, one in enumerate(passes, start=1):
        if one.excluded:
            quality_log.warn("pass_left_out", _why_left_out(number, one))
            continue
        counts.update({(entry.kind, entry.code) for entry in one.quality_log.entries})
        for entry in one.quality_log.entries:
            named = replace(entry, sentence=f"{_name(number, one)}: {entry.sentence}")
            examples.setdefault((entry.kind, entry.code), named)
    for key, example in examples.items():
        others = f" (and {counts[key] - 1} more, in passes.csv)" if counts[key] > 1 else ""
        quality_log.entries.append(replace(example, sentence=example.sentence + others))
