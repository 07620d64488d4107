"""Telling a person's group from their gait, and where in the cycle groups differ."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gaitsig.report import curves
from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results

_PAIRS_DRAWN = 3


def add(page: Page, results: Results) -> None:
    groups = results["groups"]
    lead = groups.iloc[0]
    page.section("Groups")
    page.paragraph(
        f"{findings(results)[0]} Each of {say.people(lead['n_subjects'])} "
        f"is assigned to one of {lead['n_groups']} groups by a classifier that saw none of their "
        f"trials. Chance is {say.percent(lead['chance'])}, and an AUC of 0.5. Groups that differ "
        "in speed, or in how they were recorded, can be told apart by that alone."
    )
    table = {
        "representation": groups["representation"],
        "balanced accuracy": groups["balanced_accuracy"].map(say.percent),
        "95% interval": [say.interval(row) for _, row in groups.iterrows()],
        "p": groups["p_value"].map(say.p_text),
    }
    if "auc" in groups:
        aucs = groups[["auc", "auc_ci_low", "auc_ci_high"]].to_numpy()
        table["AUC (95% interval)"] = ["{:.2f} ({:.2f} to {:.2f})".format(*auc) for auc in aucs]
    caption = "Each group counts equally. The p-values are not corrected for the number of rows."
    page.table(pd.DataFrame(table), caption, file="groups.csv")
    if "group_baseline" in results:
        _add_baseline(page, results["group_baseline"])
    if "group_curves" in results:
        _add_curves(page, results)
    else:
        page.figure(draw(groups), "groups", "The same as a picture. The dotted line is chance.")


def _add_baseline(page: Page, baseline: pd.DataFrame) -> None:
    first = baseline.iloc[0]
    page.heading(f"Does gait add to {first['covariates']}?")
    page.paragraph(
        f"For the {say.people(first['n_subjects'])} with known {first['covariates']}, the AUC "
        f"without gait is {first['auc_baseline']:.2f} (95% interval {first['baseline_ci_low']:.2f} "
        f"to {first['baseline_ci_high']:.2f}). Gait adds if it still goes with group once straight "
        "lines on the covariates are removed (p < 0.05), and the AUC rises."
    )
    table = {
        "representation": baseline["representation"],
        "AUC with gait": baseline["auc_combined"].map("{:.2f}".format),
        "p": baseline["p_value"].map(say.p_text),
        "adds": np.where(baseline["adds"], "yes", "not clearly"),
    }
    page.table(pd.DataFrame(table), "Each person is held out in turn.", file="group_baseline.csv")


def _add_curves(page: Page, results: Results) -> None:
    table, affected = results["group_curves"], results.by_affected_side
    page.heading("Where in the cycle do the groups differ?")
    page.paragraph(f"{_where(results)} {curves.how_to_read(results)}")
    for number, pair in enumerate(curves.strongest_pairs(table, _PAIRS_DRAWN), start=1):
        caption = curves.caption(pair, "the groups' means")
        page.figure(curves.curves_figure(pair, affected), f"group_curves_{number}", caption)
    curves.add_stretches(page, table, "group_curves.csv", affected)


def draw(
    summary: pd.DataFrame, table: pd.DataFrame | None = None, affected: bool = False
) -> Figure:
    if table is not None:
        return curves.curves_figure(curves.strongest_pairs(table)[0], affected)
    chance = summary["chance"].iloc[0]
    return curves.intervals_figure(summary, "balanced_accuracy", "balanced accuracy", chance)


def picture(results: Results) -> str:
    return "group_curves_1" if "group_curves" in results else "groups"


def findings(results: Results) -> list[str]:
    found = results.section("groups")
    if "balanced_accuracy" not in found:
        return []
    told = "told" if found["p_value"] < 0.05 else "did not clearly tell"
    name, auc = say.named(found["representation"]), found.get("auc")
    sentences = [
        f"{say.capital(name)} {told} the groups apart: balanced accuracy was "
        f"{say.percent(found['balanced_accuracy'])} (chance {say.percent(found['chance'])}, "
        f"{say.p_clause(found['p_value'])}){'' if auc is None else f' and the AUC {auc:.2f}'}."
    ]
    if "group_baseline" in results:
        row = results["group_baseline"].iloc[0]
        test = "" if pd.isna(row["p_value"]) else f", {say.p_clause(row['p_value'])}"
        sentences.append(
            f"From {row['covariates']} alone the AUC was {row['auc_baseline']:.2f}, and {name} "
            f"{'added' if row['adds'] else 'did not clearly add'} to that (together "
            f"{row['auc_combined']:.2f}{test})."
        )
    return sentences + ([_where(results)] if "group_curves" in results else [])


def _where(results: Results) -> str:
    (pair,) = curves.strongest_pairs(results["group_curves"])
    return curves.where("The groups' mean curves", pair, results.by_affected_side)


def methods(results: Results) -> str:
    texts = {
        "groups": "Groups were classified from each person's mean by a ridge-regularised linear "
        "discriminant, with one person held out at a time, and tested by 999 permutations of "
        "people.",
        "group_baseline": "Whether gait added to the covariates was tested by permuting residuals "
        "(Freedman and Lane 1983).",
        "group_curves": "The groups' mean curves were compared by Welch's t, against the "
        "permutation distribution of its maximum over all channels and phases.",
    }
    return " ".join(text for table, text in texts.items() if table in results)
