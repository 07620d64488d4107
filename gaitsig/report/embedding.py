"""The page of `gaitsig embed`."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gaitsig.io.run_folder import RunFolder
from gaitsig.report.page import Page
from gaitsig.report.style import BLUE, FAINT, GREY, ORANGE, panels, short, style

NAMED_TRIALS = 5
DRAWN_TRIALS = 60
DRAWN_CHANGES = 6


def embedding_findings(folder: RunFolder, source: RunFolder) -> list[str]:
    metrics, quality = folder.metrics, folder.read("quality")
    lines = ["Synthetic data: no evidence about people."] if metrics["synthetic"] else []
    lines.append(f"Embedded {metrics['data']['n_trials']} trials; nothing was refitted.")
    reasons = quality["reason"].astype(str)
    if unlike := reasons.str.contains("unlike the training data").sum():
        lines.append(
            f"{unlike} of them are unlike the training data: treat their results with doubt."
        )
    own = quality["trial_id"][reasons.str.contains("part of the run")]
    if len(own):
        lines.append(f"{len(own)} are the run's own recordings, and are not counted here.")
    if folder.has("matches") and len(best := _without(own, _best_matches(folder))):
        lines += _match_findings(best, source.read("trials")["subject"])
    if folder.has("changes") and len(changes := _without(own, folder.read("changes"))):
        lines += _change_findings(changes, metrics["change"]["alpha"])
    return lines


def _without(trial_ids: pd.Series, table: pd.DataFrame) -> pd.DataFrame:
    return table[~table["trial_id"].isin(trial_ids)]


def _match_findings(best: pd.DataFrame, enrolled: pd.Series) -> Iterator[str]:
    yield (
        f"{best['accepted'].sum()} match an enrolled person, and {(~best['accepted']).sum()} "
        f"match nobody closely enough, at a threshold that lets in about "
        f"{best['false_accept_rate'].iloc[0]:.0%} of strangers."
    )
    if n_named := best["subject"].isin(enrolled).sum():
        yield (
            f"Of the {n_named} labelled with an enrolled person, "
            f"{(best['nearest'] == best['subject']).sum()} lie nearest to that person."
        )


def _change_findings(changes: pd.DataFrame, alpha: float) -> Iterator[str]:
    basis = changes["compared_with"].iloc[0]
    yield (
        f"{changes['changed'].sum()} of {len(changes)} trials of enrolled people have changed "
        f"(p ≤ {alpha:g} each, against variation over {basis})."
    )
    if basis != "other days":
        yield (
            "The run has too few repeat days to know day-to-day variation, so refitted sensors "
            "or markers alone can count as a change."
        )


def write_embedding_page(folder: RunFolder, source: RunFolder) -> Path:
    metrics = folder.metrics
    page = Page(folder.path, "New recordings", source.path.resolve().name, metrics["synthetic"])
    page.section("Findings")
    page.bullets(embedding_findings(folder, source)[metrics["synthetic"] :])
    quality = folder.read("quality")
    if len(flagged := quality[quality["status"] != "ok"]):
        page.table(flagged[["trial_id", "status", "reason"]], "Warnings", file="quality.csv")
    if folder.has("matches"):
        page.section("Who")
        shown = ["trial_id", "subject", "nearest", "score", "threshold", "accepted"]
        page.table(_best_matches(folder)[shown], "The nearest enrolled person", file="matches.csv")
    if folder.has("map"):
        page.section("Where")
        page.figure(_map(source.read("map"), folder.read("map")), "map", "On the run's own map.")
    if "distance" in (distances := folder.read("reference_distances")):
        page.section("Distance from the reference")
        caption = (
            "From the centroid of the others in the reference group, at matched speed where "
            f"known. Bars are {1 - metrics['change']['alpha']:.0%} intervals over strides."
        )
        page.figure(_distances(distances), "reference_distances", caption)
    if folder.has("changes"):
        page.section("What changed")
        changes = folder.read("changes").sort_values("times_usual", ascending=False)
        shown = ["trial_id", "changed", "channel", "aspect", "phase", "difference", "times_usual"]
        caption = "Against the person's enrolled trial of the nearest speed; largest first"
        page.table(changes[shown], caption, file="changes.csv")
        if len(changed := changes[changes["changed"]].head(DRAWN_CHANGES)):
            caption = (
                "The channel that changed most, as read out of the signatures. The band is twice "
                "its usual RMS difference."
            )
            page.figure(_changes(changed, folder.read("change_curves")), "changes", caption)
    if left_out := metrics.get("left_out"):
        page.section("Left out")
        page.bullets(f"{name}: {reason}" for name, reason in left_out.items())
    return page.write()


def _best_matches(folder: RunFolder) -> pd.DataFrame:
    best = folder.read("matches").query("rank == 1").rename(columns={"subject": "nearest"})
    return folder.read("trials")[["trial_id", "subject"]].merge(best, on="trial_id")


@style()
def _map(enrolled: pd.DataFrame, new: pd.DataFrame) -> Figure:
    figure, grid = panels(1, 2, height_in=3.2)
    for axes, y in zip(grid, ("mds2", "mds3"), strict=True):
        axes.plot(
            enrolled["mds1"], enrolled[y], "o", color=GREY, alpha=0.4, mew=0, label="enrolled"
        )
        axes.plot(new["mds1"], new[y], "D", color=ORANGE, label="new")
        for row in new.to_dict("records") if len(new) <= NAMED_TRIALS else ():
            point = (row["mds1"], row[y])
            axes.annotate(
                short(row["trial_id"], 16), point, (4, 3), textcoords="offset points", size=6
            )
        axes.set(xlabel="mds1", ylabel=y)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@style()
def _distances(distances: pd.DataFrame) -> Figure:
    farthest = distances.nlargest(DRAWN_TRIALS, "distance")
    figure, (axes,) = panels(height_in=1.0 + 0.15 * len(farthest))
    rows = np.arange(len(farthest))
    axes.hlines(rows, farthest["ci_low"], farthest["ci_high"], color=BLUE)
    axes.plot(farthest["distance"], rows, "o", markersize=2.5)
    axes.set_yticks(rows, [short(name, 36) for name in farthest["trial_id"]], size=7)
    axes.set(xlabel="distance between signatures", xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
    if len(farthest) < len(distances):
        axes.set_title(f"The farthest {len(farthest)} of {len(distances)} trials")
    return figure


@style()
def _changes(changed: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    columns = min(3, len(changed))
    rows = math.ceil(len(changed) / columns)
    figure, grid = panels(rows, columns, height_in=0.4 + 2 * rows)
    for (trial, channel), axes in zip(changed[["trial_id", "channel"]].values, grid, strict=False):
        curve = curves[(curves["trial_id"] == trial) & (curves["channel"] == channel)]
        axes.fill_between(
            curve["phase"], -2 * curve["usual_rms"], 2 * curve["usual_rms"], color=FAINT
        )
        axes.plot(curve["phase"], curve["difference"], color=ORANGE)
        axes.set(
            title=short(trial, 30), xlabel="gait cycle, %", ylabel=f"change in {short(channel)}"
        )
    for axes in grid[len(changed) :]:
        axes.remove()
    return figure
