"""The comparator features, and the analyses that take any representation: reliability, groups."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results, rows_where
from gaitsig.report.style import (
    BLUE,
    FAINT,
    INK,
    as_percent,
    legend,
    look,
    panels,
    percent_tick,
    short,
)


def add(page: Page, results: Results) -> None:
    if "features" not in results:
        return
    values = results["features"].drop(columns=results["trials"].columns, errors="ignore")
    values = values.select_dtypes("number")
    page.section("Comparator features")
    page.paragraph(
        f"The {say.count(values.shape[1], 'feature')} in features.csv are measured from each trial "
        "without a network. Their accuracy for each split and method stands under Identification."
    )
    spread = {"trials": values.count(), "mean": values.mean(), "SD": values.std()}
    table = pd.DataFrame(spread).rename_axis("feature").reset_index()
    page.table(table, "Each feature over all trials.", file="features.csv", folded=True)
    _add_missing(page, results.section("features"))
    if "feature_importance" in results:
        rows, case = _first_case(results["feature_importance"])
        caption = f"The features that weigh most in {case}. Related features share their weight."
        page.figure(_importance(rows), "feature_importance", caption)
    if "add_one_on" in results:
        rows, case = _first_case(rows_where(results["add_one_on"], rank=1))
        caption = (
            f"Accuracy as features are added, the most important first, for {case}. "
            "The highest point of a curve is chosen by the probes, and so flatters."
        )
        page.figure(_add_one_on(rows), "add_one_on", caption)
    if "leave_one_out" in results:
        rows, case = _first_case(rows_where(results["leave_one_out"], rank=1))
        worst = rows.nsmallest(10, "change")
        table = worst[["feature", "method"]].assign(accuracy=worst["accuracy"].map(say.percent))
        table["change"] = [f"{say.signed(100 * change)} points" for change in worst["change"]]
        caption = (
            f"The features whose removal costs most, for {case}. Removing one lowered the "
            f"accuracy in {(rows['change'] < 0).sum()} of {say.count(len(rows), 'case')}."
        )
        page.table(table, caption, file="leave_one_out.csv", folded=True)


def add_reliability(page: Page, results: Results) -> None:
    if "reliability" not in results or results["reliability"]["icc"].isna().all():
        return
    table = results["reliability"].dropna(subset="icc")
    page.section("Reliability")
    page.paragraph(
        "The intraclass correlation (ICC) says how well a number keeps people apart from one day "
        "to the next. By convention, above 0.75 is good and below 0.5 is poor."
    )
    caption = (
        f"Day-to-day ICC of every number in each representation, over up to "
        f"{say.people(table['n_subjects'].max())}: median, middle half and middle 90%. "
        "reliability.csv has each with its interval."
    )
    page.figure(_reliability(table), "reliability", caption)


def add_groups(page: Page, results: Results) -> None:
    if "groups" not in results:
        return
    groups = results["groups"]
    lead = groups.iloc[0]
    page.section("Groups")
    page.paragraph(
        f"Can a person's group be told from their gait? Each of {say.people(lead['n_subjects'])} "
        f"is assigned to one of {lead['n_groups']} groups by a classifier that saw none of their "
        f"trials. Chance is {say.percent(lead['chance'])}. Groups that differ in speed, or in how "
        "they were recorded, can be told apart by that alone."
    )
    table = {
        "representation": groups["representation"],
        "balanced accuracy": groups["balanced_accuracy"].map(say.percent),
        "95% interval": [say.interval(row) for _, row in groups.iterrows()],
        "p": groups["p_value"].map(say.p_text),
    }
    page.table(pd.DataFrame(table), "Each group counts equally.", file="groups.csv")


def add_principal_movements(page: Page, results: Results) -> None:
    if not (results.folder.path / "figures" / "principal_movements.png").is_file():
        return
    page.section("Principal movements")
    page.paragraph(
        "A principal component analysis of each trial's marker positions splits its motion into a "
        "few whole-body movements (Federolf et al. 2012)."
    )
    page.saved_figure("principal_movements", "The leading principal movements of one trial.")
    if "principal_movements" in results:
        table = results["principal_movements"]
        measures = {"variance_share": "share of variance", "kantz_nats_per_s": "Kantz (nats/s)"}
        medians = table.groupby("movement")[list(measures)].median().rename(columns=measures)
        caption = "Medians over the trials."
        page.table(medians.reset_index(), caption, file="principal_movements.csv")
    if "principal_movements_paired" in results:
        _add_paired(page, results["principal_movements_paired"])


def _add_paired(page: Page, paired: pd.DataFrame) -> None:
    first = paired.iloc[0]
    table = paired[["measure", "n_subjects", "difference", "ci_low", "ci_high", "cohen_dz"]]
    caption = f"{first['condition_b']} minus {first['condition_a']}, within people."
    if uneven := first["n_subjects_markers_differ"]:
        caption += f" The markers differ between trials for {say.people(uneven)}: take care."
    table = table.assign(p_holm=paired["p_holm"].map(say.p_text))
    page.table(table, caption, file="principal_movements_paired.csv")


def _add_missing(page: Page, features: dict) -> None:
    if len(sources := features.get("event_sources", {})) > 1:
        counts = say.listing(f"{source} ({count})" for source, count in sources.items())
        page.note(f"Gait events come from different sources, whose timing differs: {counts}.")
    if left_out := features.get("left_out"):
        table = pd.DataFrame({"features": map(len, left_out.values()), "reason": list(left_out)})
        caption = "Features that some or all trials do not allow."
        page.table(table, caption, file="features_left_out.csv", folded=len(table) > 6)


def _first_case(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows of one feature set on one split: the gaitprint set, if it is there."""
    preferred = rows_where(table, representation="gaitprint")
    lead = (preferred if len(preferred) else table).iloc[0]
    keys = table.columns.intersection(["representation", "protocol", "ordered_by"])
    rows = rows_where(table, **lead[keys].to_dict())
    return rows, f"{say.named(lead['representation'])}, {say.enrolment(lead)}"


def _importance(table: pd.DataFrame) -> Figure:
    methods = table.groupby("method", sort=False)
    figure, grid = panels(1, len(methods), height_in=2.9)
    for axes, (method, own) in zip(grid, methods, strict=True):
        best = own.nsmallest(12, "position")
        axes.barh(range(len(best)), best["importance"], color=BLUE, height=0.65)
        axes.set_yticks(range(len(best)), [short(name, 40) for name in best["feature"]], size=6.5)
        axes.set(title=say.method(method), xlabel="importance")
        axes.invert_yaxis()
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.xaxis.set_major_formatter(percent_tick)
    return figure


def _add_one_on(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height_in=2.5)
    for index, (method, own) in enumerate(table.groupby("method", sort=False)):
        axes.plot(
            own["n_features"], own["accuracy"], ms=2.5, label=say.method(method), **look(index)
        )
    axes.set_xlabel("features used")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    as_percent(axes, "accuracy")
    legend(figure, axes)
    return figure


def _reliability(table: pd.DataFrame) -> Figure:
    sets = table.groupby("representation", sort=False)["icc"]
    figure, (axes,) = panels(height_in=0.9 + 0.25 * len(sets))
    for place, (_, icc) in enumerate(sets):
        low, lower, median, upper, high = np.quantile(icc, [0.05, 0.25, 0.5, 0.75, 0.95])
        axes.plot([low, high], [place, place], color=BLUE, linewidth=1)
        axes.plot([lower, upper], [place, place], color=BLUE, linewidth=6, solid_capstyle="butt")
        axes.plot(median, place, "o", color=INK, markerfacecolor="white", ms=5)
    axes.set_yticks(range(len(sets)), [f"{short(name)} ({len(icc):,})" for name, icc in sets])
    axes.set(xlabel="ICC", ylim=(len(sets) - 0.5, -0.5), xlim=(min(0, axes.get_xlim()[0]), 1))
    for threshold in (0.5, 0.75):
        axes.axvline(threshold, color=FAINT, zorder=0)
    return figure
