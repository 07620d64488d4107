"""The page of `gaitsig compare`."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gaitsig.io.runs.folder import RunFolder
from gaitsig.report.page import Page
from gaitsig.report.style import BLUE, FAINT, GREY, look, panels, plain_log, short, style

DRAWN_RUNS = 40
NAMED_CURVES = 8
FURTHER_COLUMNS = {"accuracy_residual": "residual", "accuracy_across_days": "across days"}


def sweep_findings(folder: RunFolder, varied: list[str]) -> list[str]:
    runs, pairs = folder.read("runs"), folder.read("agreement")
    finished = runs[runs["status"] == "finished"]
    lines = [f"{len(finished)} of {len(runs)} runs finished."]
    if len(finished):
        best = finished.iloc[0]
        lines.append(
            f"Lowest validation error: {best['val_loss']:.4g}, in run {_name(best, varied)}."
        )
    if finished["accuracy"].notna().any():
        best = finished.loc[finished["accuracy"].idxmax()]
        lines.append(
            f"Highest accuracy: {best['accuracy']:.1%}, in run {_name(best, varied)}. It was "
            "picked by the probes' labels, so it overstates the accuracy on new trials."
        )
    if len(seeds := pairs.loc[pairs["only_seed_differs"].astype(bool), "correlation"]):
        lines.append(
            f"Seeds agree at r = {seeds.median():.3f} (median; lowest {seeds.min():.3f}) in their "
            "distances between trials."
        )
    if any(key.startswith(("data.", "batches.validation_share")) for key in varied):
        lines.append("The runs differ in their data, so their validation errors do not compare.")
    if "model" in varied and (finished["model"] == "contrastive").any():
        lines.append("The validation error does not measure what model=contrastive is trained for.")
    if len(finished[["protocol", "method", "gallery_size"]].dropna().drop_duplicates()) > 1:
        lines.append("The runs were scored in different ways, so their accuracies do not compare.")
    return lines


@style()
def write_sweep_page(folder: RunFolder, varied: list[str], curves: dict[str, pd.DataFrame]) -> Path:
    runs, pairs = folder.read("runs"), folder.read("agreement")
    page = Page(folder.path, "Sweep", synthetic=folder.metrics["synthetic"])
    page.section("Findings")
    page.bullets(sweep_findings(folder, varied))
    shown = ["run", *varied, "status", "val_loss", "accuracy", "accuracy_untrained", "seconds"]
    shown[-1:-1] = runs[list(FURTHER_COLUMNS)].dropna(axis=1, how="all")
    table = runs[shown].rename(columns={"accuracy_untrained": "untrained", **FURTHER_COLUMNS})
    page.table(table, "Runs, by validation error", file="runs.csv")
    if len(failed := runs[runs["status"] != "finished"]):
        page.table(failed[["run", "status", "error"]], "Runs that did not finish")
    best = runs[runs["status"] == "finished"].head(DRAWN_RUNS)
    if len(best):
        page.section("Ranking")
        caption = "The best runs by validation error. Bars are 95% intervals over people."
        page.figure(_ranking(best, varied), "ranking", caption)
        page.figure(_learning(best, curves), "learning", "Validation error during training.")
    if len(pairs):
        page.section("Agreement")
        caption = "Correlation between each two runs' distances between trials; 1 is the same map."
        page.figure(_agreement(pairs, list(best["run"])), "agreement", caption)
    return page.write()


def _name(run: pd.Series, varied: list[str]) -> str:
    values = {key: f"{run[key]:.3g}" if isinstance(run[key], float) else run[key] for key in varied}
    settings = (f"{key.rpartition('.')[2]}={value}" for key, value in values.items())
    return f"{run['run']} ({', '.join(settings)})" if varied else run["run"]


def _ranking(runs: pd.DataFrame, varied: list[str]) -> Figure:
    figure, (error, accuracy, time) = panels(1, 3, height_in=1.3 + 0.2 * len(runs), sharey=True)
    rows = np.arange(len(runs))
    error.plot(runs["val_loss"], rows, "o")
    accuracy.hlines(rows, 100 * runs["ci_low"], 100 * runs["ci_high"], color=FAINT, linewidth=3)
    accuracy.plot(100 * runs["accuracy"], rows, "o", label="trained network")
    accuracy.plot(100 * runs["accuracy_untrained"], rows, "x", color=GREY, label="untrained")
    time.barh(rows, runs["seconds"], height=0.5, color=BLUE)
    error.set_yticks(rows, [short(_name(run, varied), 52) for _, run in runs.iterrows()])
    error.set(xlabel="validation error", ylim=(len(runs) - 0.5, -0.5))
    error.locator_params(axis="x", nbins=3)
    accuracy.set_xlabel("accuracy, %")
    time.set_xlabel("time, s")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _learning(runs: pd.DataFrame, curves: dict[str, pd.DataFrame]) -> Figure:
    figure, (axes,) = panels()
    for index, name in enumerate(runs["run"]):
        named = {**look(index), "label": f"run {short(name)}", "markersize": 2.5}
        manner = named if index < NAMED_CURVES else {"color": FAINT, "zorder": 1}
        axes.plot(curves[name]["step"], curves[name]["val_loss"], **manner)
    axes.set(xlabel="step", ylabel="validation error", yscale="log")
    plain_log(axes)
    figure.legend(loc="outside right center")
    return figure


def _agreement(pairs: pd.DataFrame, names: list[str]) -> Figure:
    half = pairs.pivot_table("correlation", "run", "other_run").reindex(index=names, columns=names)
    figure, (axes,) = panels(height_in=min(6, 2.6 + 0.1 * len(names)))
    image = axes.imshow(half.combine_first(half.T), cmap="viridis", vmax=1, aspect="auto")
    ticks = (range(len(names)), list(map(short, names)))
    axes.set_xticks(*ticks, rotation=90 if len(names) > 16 else 0)
    axes.set_yticks(*ticks)
    axes.set(xlabel="run", ylabel="run")
    figure.colorbar(image, label="Pearson's r")
    return figure
