"""The comparator features, and which of them identify."""

import pandas as pd
from matplotlib.figure import Figure

from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results, rows_where
from gaitsig.report.style import (
    BLUE,
    as_percent,
    legend,
    look,
    panels,
    percent_tick,
    short,
)


def add(page: Page, results: Results) -> None:
    values = results["features"].drop(columns=results["trials"].columns, errors="ignore")
    values = values.select_dtypes("number")
    page.section("Comparator features")
    page.paragraph(
        f"The {say.count(values.shape[1], 'feature')} in features.csv are measured from each trial "
        "without a network. Their accuracy for each split and method is under Identification."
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
            "The highest point of a curve is chosen on the probes, and so overstates accuracy."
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
        axes.locator_params(axis="x", nbins=3)
        axes.xaxis.set_major_formatter(percent_tick)
    return figure


def _add_one_on(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height_in=2.5)
    for index, (method, own) in enumerate(table.groupby("method", sort=False)):
        axes.plot(
            own["n_features"], own["accuracy"], ms=2.5, label=say.method(method), **look(index)
        )
    axes.set_xlabel("features used")
    axes.locator_params(axis="x", integer=True)
    as_percent(axes, "accuracy")
    legend(figure, axes)
    return figure
