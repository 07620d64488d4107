"""Preparing a whole cohort, with a check of every trial."""

import logging
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any, Literal, Self

import pandas as pd

from gaitsig.core.affected_side import has_affected_sides, mirror
from gaitsig.core.cohort import Cohort, Member, Pool, Recording, label_table, load, passes_of
from gaitsig.core.errors import GaitsigError, Unsupported
from gaitsig.core.parallel.workers import in_parallel
from gaitsig.core.progress import track
from gaitsig.core.trial import Trial
from gaitsig.gait import selection as choosing
from gaitsig.gait.quality.checks import TrialCheck, examine, pooled
from gaitsig.gait.quality.comparison import check_alignment, check_signs
from gaitsig.gait.quality.confounds import (
    confounds,
    exclusions_by_group,
    flips_by_group,
    imbalance_warnings,
)
from gaitsig.gait.quality.copies import copies
from gaitsig.gait.selection import Selection, choose_sampling
from gaitsig.gait.walk import Sampling, Walk
from gaitsig.io.cache import Derived, cache_folder, largest_file_bytes

log = logging.getLogger(__name__)

OnError = Literal["stop", "skip"]
_CODE = ("gait/**/*.py", "nonlinear/*.py")


@dataclass
class Screening:
    """A check for each trial of a cohort, in its order."""

    sampling: Sampling | None
    checks: list[TrialCheck]
    turning: list[str] = field(default_factory=list)  # channels inverted within most people

    @property
    def kept(self) -> list[TrialCheck]:
        return [check for check in self.checks if not check.excluded]

    @property
    def walks(self) -> list[Walk]:
        return [check.walk for check in self.kept if check.walk]

    @property
    def labels(self) -> pd.DataFrame:
        return label_table(check.labels for check in self.kept)

    @property
    def quality(self) -> pd.DataFrame:
        return pd.DataFrame([check.row() for check in self.checks])

    @property
    def passes(self) -> pd.DataFrame:
        """As `quality`, with one row per pass of each pool."""
        rows = [
            {"trial_id": None, "pass": number} | one.row() | {"trial_id": pool.labels["trial_id"]}
            for pool in self.checks
            for number, one in enumerate(pool.passes, start=1)
        ]
        return pd.DataFrame(rows).drop(columns=["passes", "passes_used"], errors="ignore")

    @property
    def checksums(self) -> dict[str, str]:
        files = [one for check in self.kept for one in check.recordings if not one.excluded]
        uses = Counter(one.source for one in files)  # one file can hold several sheets or people
        return {
            one.source + f" ({one.labels['trial_id']})" * (uses[one.source] > 1): one.checksum
            for one in files
            if one.checksum
        }

    @cached_property
    def imbalance(self) -> dict[str, Any]:
        """Whether exclusions, flips or the way trials were recorded, go with people or groups."""
        trials = self.quality.assign(group=[one.labels.get("group") for one in self.checks])
        kept = trials[trials["status"] != "excluded"]
        return {
            "confounds": confounds(kept),
            "exclusions": exclusions_by_group(trials),
            "flips": flips_by_group(kept) | {"within_most_people": self.turning},
        }

    def usable(self, cohort: Cohort) -> Cohort:
        """The screened `cohort` without its excluded trials and passes."""
        members = [
            _without_excluded_passes(member, check)
            for member, check in zip(cohort.members, self.checks, strict=True)
            if not check.excluded
        ]
        return Cohort(members, synthetic=cohort.synthetic, budget=cohort.budget)

    def enforce(self, on_error: OnError) -> Self:
        """Stop on bad input, listing all of it, or say what is left out."""
        bad = [faults for check in self.checks if (faults := _bad_input(check))]
        if bad and (on_error == "stop" or not self.kept):
            causes = _by_cause([fault for faults in bad for fault in faults])
            listed = "".join(f"\n- {cause}" for cause in causes)
            way_out = "\nTo go on without them, set data.on_error=skip." if self.kept else ""
            raise GaitsigError(
                f"{len(bad)} of {len(self.checks)} trials cannot be used:{listed}{way_out}"
            )
        for check in self.checks:
            if check.excluded:
                log.warning("Excluded %s: %s", check.labels["trial_id"], check.row()["reason"])
        if not self.kept:
            raise GaitsigError("Every trial was excluded. `gaitsig inspect` shows each of them.")
        if warned := sum(bool(check.quality_log.warnings) for check in self.kept):
            log.warning("%d of %d trials have warnings: see quality.csv.", warned, len(self.kept))
        for warning in imbalance_warnings(self.imbalance):
            log.warning("%s", warning)
        return self


def _without_excluded_passes(member: Member, check: TrialCheck) -> Member:
    if not isinstance(member, Pool):
        return member
    pairs = zip(member.passes, check.passes, strict=True)
    return Pool(check.labels, tuple(one for one, judged in pairs if not judged.excluded))


def _bad_input(check: TrialCheck) -> list[TrialCheck]:
    """A pass without a usable stride is routine. A file that cannot be read is a mistake."""
    return [
        one
        for one in check.recordings
        if one.error and (check.excluded or one.exclusion == "unreadable")
    ]


def _by_cause(bad: list[TrialCheck]) -> list[str]:
    """One wrong setting can fail every file, and its remedy should stand once."""
    files: dict[str, set[str]] = {}
    for check in bad:
        cause = check.error.removeprefix(f"{check.source}: ")
        files.setdefault(cause, set()).update([check.source] if cause != check.error else [])
    return [
        f"{', '.join(sorted(names))}: {cause}" if names else cause for cause, names in files.items()
    ]


def screen_for(cohort: Cohort, selection: Selection, *, optional: bool = False) -> Screening:
    """Settle the channels and rate, and prepare and check every trial.

    With `optional`, a cohort that lacks the channels, such as one of markers alone, is only read.
    """
    # The choice needs every trial, but the first nearly always predicts it, so one read is enough.
    by_side = has_affected_sides(cohort.labels)
    guessed = _guess_sampling(cohort, selection, by_side)
    checks = _examine_all(cohort, guessed)
    found = [check.survey for check in checks if check.survey]
    try:
        sampling = choose_sampling(found, selection, by_side) if found else None
    except Unsupported as reason:
        if not optional:
            raise
        log.warning("Strides and phase are not checked. %s", reason)
        sampling = None
    if sampling == guessed:
        return _judged_together(cohort, sampling, checks)
    checks.clear()  # or two sets of walks would be in memory at once
    return screen(cohort, sampling)


def screen(cohort: Cohort, sampling: Sampling | None) -> Screening:
    """Prepare and check every trial. Without a `sampling`, trials are only read."""
    return _judged_together(cohort, sampling, _examine_all(cohort, sampling))


def _recordings(cohort: Cohort) -> list[Trial | Recording]:
    return [one for member in cohort.members for one in passes_of(member)]


def _guess_sampling(cohort: Cohort, selection: Selection, by_side: bool) -> Sampling | None:
    first = next(
        filter(None, (_examine_one(r, None).survey for r in _recordings(cohort)[:3])), None
    )
    was_silent, choosing.log.disabled = choosing.log.disabled, True
    try:
        return choose_sampling([first], selection, by_side) if first else None
    except GaitsigError:
        return None
    finally:
        choosing.log.disabled = was_silent


def _examine_all(cohort: Cohort, sampling: Sampling | None) -> list[TrialCheck]:
    """A check of each recording by itself."""
    recordings = _recordings(cohort)
    calls = [partial(_examine_one, one, sampling) for one in recordings]
    results = in_parallel(calls, cohort.budget.processes(largest_file_bytes(recordings)))
    return list(track(results, "Reading and checking", len(calls)))


def _examine_one(one: Trial | Recording, sampling: Sampling | None) -> TrialCheck:
    def read_and_examine() -> TrialCheck:
        trial = replace(load(one), source=one.source)
        if trial.mirrored and sampling and not sampling.by_affected_side:
            trial = mirror(trial)  # back, for a model that knows left and right
        return examine(trial, sampling)

    try:
        return Derived(cache_folder(one, "walks"), sampling, _CODE).get([one], read_and_examine)
    except GaitsigError as error:
        return TrialCheck(one.labels, one.source, error=str(error), exclusion="unreadable")


def _judged_together(
    cohort: Cohort, sampling: Sampling | None, recordings: list[TrialCheck]
) -> Screening:
    _reject_copies([one for one in recordings if not one.excluded])
    turning = []
    if sampling and (walked := [one for one in recordings if one.walk and not one.excluded]):
        turning = check_signs(walked, sampling)
    if sampling:
        check_alignment(recordings, sampling)

    rest = iter(recordings)
    checks = [
        pooled(member, list(islice(rest, len(member.passes))), sampling)
        if isinstance(member, Pool)
        else next(rest)
        for member in cohort.members
    ]
    for note, count in Counter(note for check in checks for note in check.notes).items():
        log.info("In %d of %d trials: %s", count, len(checks), note)
    return Screening(sampling, checks, turning)


def _reject_copies(kept: list[TrialCheck]) -> None:
    marks = [one.landmarks for one in kept if one.landmarks is not None]
    repeats = copies(marks) if marks else {}
    first_with: dict[str, int] = {}
    for index, check in enumerate(kept):
        if check.checksum and first_with.setdefault(check.checksum, index) != index:
            repeats[index] = first_with[check.checksum]
    for copy, original in repeats.items():
        names = [kept[index].labels["trial_id"] for index in (copy, original)]
        kept[copy].reject(
            "copy", f"the same recording as {names[1]}; it would inflate identification"
        )
        kept[original].quality_log.warn("has_copy", f"also listed as {names[0]}, which is excluded")
