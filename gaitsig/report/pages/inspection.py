"""The page of `gaitsig inspect`."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gaitsig.core.channels import UNITS
from gaitsig.core.cohort import Cohort, load, passes_of
from gaitsig.core.cycles import POINTS
from gaitsig.core.trial import Trial
from gaitsig.gait.quality.checks import TrialCheck
from gaitsig.gait.quality.confounds import imbalance_warnings
from gaitsig.gait.quality.screening import Screening
from gaitsig.io.runs.folder import RunFolder
from gaitsig.report.page import Page
from gaitsig.report.sections.data import add_exclusions, how_read
from gaitsig.report.style import BLUE, FAINT, ORANGE, short, style, wrapped_panels

TRACED_TRIALS = 24
DRAWN_CHANNELS = 24
_SEVERITY = {"excluded": 0, "warning": 1, "ok": 2}


def worst_first(quality: pd.DataFrame) -> pd.DataFrame:
    return quality.sort_values("status", key=lambda status: status.map(_SEVERITY), kind="stable")


def inspection_findings(folder: RunFolder) -> list[str]:
    counts, data = folder.read("quality")["status"].value_counts(), folder.metrics["data"]
    ok, warned, excluded = (counts.get(status, 0) for status in ("ok", "warning", "excluded"))
    lines = [f"{counts.sum()} trials: {ok} ok, {warned} with warnings, {excluded} excluded."]
    if folder.has("passes"):
        used = folder.read("passes")["status"] != "excluded"
        lines.append(f"{used.sum()} of {len(used)} pooled passes are used (passes.csv).")
    lines += [*imbalance_warnings(data), *how_read(folder.read("quality"), data)]
    if "channels" not in data:
        return [*lines, "No signature can be made from these files, so strides were not checked."]
    if not data["n_trials"]:
        return lines
    lines.append(f"Training would use, at {data['rate_hz']:g} Hz: {', '.join(data['channels'])}.")
    return [*lines, f"Phase 0 is {data['aligned_to']}."]


@style()
def write_inspection_page(folder: RunFolder, cohort: Cohort, screening: Screening) -> Path:
    quality = worst_first(screening.quality)
    page = Page(folder.path, "Data check", synthetic=cohort.synthetic)
    page.section("Findings")
    page.bullets(inspection_findings(folder))
    for caption, kinds in {
        "What the readers inferred": [set(check.notes) for check in screening.checks],
        "Routine handling, by its code in quality.csv": [
            {entry.code for entry in check.quality_log.entries if entry.kind == "note"}
            for check in screening.checks
        ],
    }.items():
        if counts := Counter(kind for own in kinds for kind in sorted(own)).most_common():
            page.table(pd.DataFrame(counts, columns=["note", "trials"]), caption)

    page.section("Trials")
    if len(flagged := quality[quality["status"] != "ok"]):
        page.table(flagged[["trial_id", "status", "reason"]], "What is wrong, worst first")
    add_exclusions(page, folder.metrics["data"])
    shown = {"rate_hz": "Hz", "duration_s": "seconds", "n_channels": "channels"}
    facts = quality[["trial_id", "status", "format", *shown, "strides"]].rename(columns=shown)
    page.table(facts, "Every trial", file="quality.csv")
    if not (passes := screening.passes).empty:
        passes = worst_first(passes)[["trial_id", "pass", "status", "strides", "reason"]]
        page.table(passes, "Every pooled pass, worst first", file="passes.csv", folded=True)
    if screening.sampling and screening.walks:
        page.section("Gait cycles")
        caption = (
            "Each usable trial's average cycle; those with warnings are dashed. A flipped sign, a "
            "swapped side or a wrong unit stands out here."
        )
        page.figure(_cycles(screening.kept, screening.sampling.channels), "cycles", caption)

    read = [
        (one, check)
        for member, judged in zip(cohort.members, screening.checks, strict=True)
        for one, check in zip(passes_of(member), judged.recordings, strict=True)
        if check.facts
    ]
    if worst := sorted(read, key=lambda one: _SEVERITY[one[1].row()["status"]])[:TRACED_TRIALS]:
        page.section("Recordings")
        drivers = screening.sampling.phase_channels if screening.sampling else ()
        figure = _traces([(load(one), check) for one, check in worst], drivers)
        caption = f"{len(worst)} of {len(read)} recordings, worst first. Shaded time is not used."
        page.figure(figure, "recordings", caption)
    return page.write()


def _cycles(checks: list[TrialCheck], channels: tuple[str, ...]) -> Figure:
    channels = channels[:DRAWN_CHANNELS]
    columns = min(len(channels), 6 if len(channels) > 12 else 4)
    figure, grid = wrapped_panels(len(channels), columns, row_in=1.35)
    warned = np.array([bool(check.quality_log.warnings) for check in checks])
    cycles = np.stack([check.walk.cycle for check in checks if check.walk])
    for index, (name, axes) in enumerate(zip(channels, grid, strict=True)):
        axes.plot(cycles[~warned, index].T, color=BLUE, linewidth=0.5, alpha=0.4)
        axes.plot(cycles[warned, index].T, "--", color=ORANGE, linewidth=0.6, alpha=0.8)
        axes.set_title(f"{short(name)}\n{UNITS.get(name, '')}".strip(), size=7)
        axes.set_xticks([0, 50, 100])
    figure.supxlabel("gait cycle, %", size=8)
    return figure


def _traces(trials: list[tuple[Trial, TrialCheck]], drivers: tuple[str, ...]) -> Figure:
    figure, grid = wrapped_panels(len(trials), 2, row_in=0.95)
    for (trial, check), axes in zip(trials, grid, strict=True):
        signals = trial.signals if trial.signals.shape[1] else trial.markers
        names = [name for name in drivers if name in signals] or list(signals)
        per_unit = POINTS if trial.cycles else trial.rate_hz
        axes.plot(np.arange(len(signals)) / per_unit, signals[names[:2]], linewidth=0.6)
        if check.walk and not trial.cycles:
            edges = [time for bout in check.walk.bouts for time in (bout.start_s, bout.stop_s)]
            for start, stop in np.reshape([0, *edges, trial.duration_s], (-1, 2)):
                if stop - start > 0.05:
                    axes.axvspan(start, stop, color=FAINT, linewidth=0)
        if check.excluded:
            axes.set_facecolor(FAINT)
        axes.set_title(f"{short(check.labels['trial_id'], 36)}: {check.row()['status']}", size=7)
        axes.set_ylabel("\n".join(short(name, 16) for name in names[:2]), size=6)
        axes.margins(x=0)
    normalised = any(trial.cycles for trial, _ in trials)
    figure.supxlabel("time, s" + " (or cycles, if time-normalised)" * normalised, size=8)
    return figure
