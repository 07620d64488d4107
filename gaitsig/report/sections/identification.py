"""How well each representation tells people apart, beside the controls."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gaitsig.analysis.identification.protocols.splits import DRAWN
from gaitsig.analysis.trial_index import is_trained
from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results, rows_where
from gaitsig.report.sections.confusion import add_confusion
from gaitsig.report.sections.first_impression import findings
from gaitsig.report.style import GREY, as_percent, look, panels, short
from gaitsig.representations import CONTROLS, KINDS


def add(page: Page, results: Results) -> None:
    found = results.section("identification")
    page.section("Identification")
    page.bullets(filter(None, findings(results)))
    page.paragraph(
        "Some trials of each person are enrolled, and each of the rest, a probe, is assigned to "
        "one of them. Every representation gets the same trials. Intervals are over people, "
        "because repeated draws of the same people are not new evidence."
    )
    if controls := [name for name in CONTROLS if name in found["accuracies"]]:
        described = "; ".join(f"{name} is {KINDS[name].description}" for name in controls)
        page.paragraph(
            f"High accuracy alone does not show that anything was learned, so there are controls: "
            f"{described}."
        )
    notes = list(found.get("notes", []))
    if found.get("excluded"):
        notes.append(f"Left out of identification, as set: {say.listing(found['excluded'])}.")
    if notes:
        page.bullets(notes)

    days = found.get("across_days")
    if days and found["protocol"] != days["protocol"]:
        page.heading("On another day")
        _add_accuracy(page, results, days, "accuracy_across_days")
        page.heading("With probes from any day")
    _add_accuracy(page, results, found, "accuracy")
    if unseen := [key for key in ("unseen_across_days", "unseen") if key in found]:
        page.heading("Among people whom nothing was fitted on")
        page.paragraph("There are fewer to choose from, so compare these only with each other.")
        for key in unseen:
            _add_accuracy(page, results, found[key], f"accuracy_{key}")
    _add_methods(page, results["identification"])
    if "confusion" in results:
        add_confusion(page, results["confusion"], found)


def _add_accuracy(page: Page, results: Results, case: dict[str, Any], name: str) -> None:
    same = {"protocol": case["protocol"], "method": case["method"]}
    table = rows_where(results["identification"], rank=1, **same)
    caption = (
        f"Accuracy by {say.method(case['method'])} {say.enrolment(case)}, with 95% intervals; "
        "the dotted line is chance."
    )
    if table["gallery_size"].nunique() > 1:
        caption += " Right: as more trials are enrolled. The band is the interval of the bold line."
        if table["representation"].nunique() == 1:
            caption = "Accuracy as more trials are enrolled, with its 95% interval."
    page.figure(
        accuracy_figure(table, case, results.representations),
        name,
        caption,
    )
    if "comparisons" not in results:
        return
    pairs = rows_where(results["comparisons"], representation=case["representation"], **same)
    if len(first := rows_where(pairs, gallery_size=case["gallery_size"])):
        caption = (
            f"{say.capital(say.named(case['representation']))} against the others, "
            f"{say.enrolment(case)}. A verdict needs a paired interval clear of zero, and six "
            "or more people."
        )
        shown = _comparisons(first).drop(columns="enrolled")
        if case["n_draws"] > 1:
            caption += (
                " The Mann-Whitney test counts draws as independent, as the published analysis "
                "does, and so overstates the evidence."
            )
        else:
            shown = shown.iloc[:, :3]
        page.table(shown, caption, file="comparisons.csv")
    if len(pairs) > len(first):
        page.table(
            _comparisons(pairs), "The same for every number of enrolled trials.", folded=True
        )


def accuracy_figure(table: pd.DataFrame, case: dict[str, Any], order: list[str]) -> Figure:
    first = rows_where(table, gallery_size=case["gallery_size"])
    has_curve = table["gallery_size"].nunique() > 1
    if has_curve and len(first) == 1:
        figure, (axes,) = panels(height_in=2.6)
        _curves(axes, table, case["representation"], order)
        return figure
    height_in = max(2.6 if has_curve else 0, 0.9 + 0.28 * len(first))
    figure, grid = panels(1, 1 + has_curve, height_in=height_in)
    for place, row in enumerate(first.itertuples()):
        marks = look(order.index(row.representation))
        grid[0].plot([row.ci_low, row.ci_high], [place, place], color=marks["color"])
        grid[0].plot(row.accuracy, place, ms=6, clip_on=False, **marks)
    labels = [f"{short(r.representation)}  {say.percent(r.accuracy)}" for r in first.itertuples()]
    grid[0].set_yticks(range(len(first)), labels)
    grid[0].set(xlim=(0, 1), ylim=(len(first) - 0.5, -0.5), xlabel="accuracy")
    grid[0].xaxis.set_major_formatter(PercentFormatter(1))
    grid[0].axvline(case["chance"], color=GREY, linestyle=":", linewidth=1)
    grid[0].grid(axis="x")
    if has_curve:
        _curves(grid[1], table, case["representation"], order)
    return figure


def _curves(axes: Axes, table: pd.DataFrame, lead: str, order: list[str]) -> None:
    for name, own in table.groupby("representation", sort=False):
        marks, sizes = look(order.index(name)), own["gallery_size"]
        weight: dict[str, Any] = {"linewidth": 2, "zorder": 3} if name == lead else {"linewidth": 1}
        axes.plot(sizes, own["accuracy"], **marks, **weight)
        if name == lead:
            band = own["ci_low"], own["ci_high"]
            axes.fill_between(sizes, *band, color=marks["color"], alpha=0.12, linewidth=0)
    axes.set_xlabel("enrolled trials per person")
    axes.locator_params(axis="x", integer=True)
    as_percent(axes, "accuracy")


def _comparisons(pairs: pd.DataFrame) -> pd.DataFrame:
    table = {
        "enrolled": pairs["gallery_size"],
        "against": pairs["versus"],
        "difference (95% interval)": [say.points(row) for _, row in pairs.iterrows()],
        "verdict": pairs["verdict"],
        "Mann-Whitney p": pairs["p_value"].map(say.p_text),
        "effect size r": pairs["effect_r"].map(lambda r: say.signed(r, 2), na_action="ignore"),
    }
    return pd.DataFrame(table)


def _add_methods(page: Page, accuracy: pd.DataFrame) -> None:
    """Every split against every method: the table of Wiles et al. (2024)."""
    page.heading("Other splits and methods")
    for protocol, own in accuracy.groupby("protocol", sort=False):
        if is_drawn := protocol in DRAWN:
            own = rows_where(own, gallery_size=own["gallery_size"].min())
        row = own.iloc[0]
        caption = f"{protocol}: accuracy {say.enrolment(row)}"
        caption += (
            f" ({say.people(row['n_subjects'])}, {say.count(round(row['n_probes']), 'probe')}"
        )
        caption += " per draw)." if is_drawn else ")."
        if is_trained(row["representation"]) and row["probes_seen"] != "unknown":
            caption += f" The network saw {row['probes_seen']} of the probes."
        page.table(_by_method(rows_where(own, rank=1)), caption)
    if (accuracy["method"] == "speed_adjusted").any():
        page.paragraph("The speed-adjusted cosine is told each probe's speed. The others are not.")
    deeper = accuracy[(accuracy["rank"] > 1) & ~accuracy["protocol"].isin(DRAWN)]
    if len(deeper):
        caption = "How often the right person is among the nearest few enrolled trials."
        table = _by_method(deeper, ("protocol", "representation"))
        page.table(table, caption, file="identification.csv", folded=True)


def _by_method(rows: pd.DataFrame, index: tuple[str, ...] = ("representation",)) -> pd.DataFrame:
    names = rows["method"].map(say.method)
    rows = rows.assign(
        name=names.where(rows["rank"] == 1, names + ", rank " + rows["rank"].map(str))
    )
    wide = rows.pivot_table("accuracy", list(index), "name", sort=False)
    return wide.map(say.percent).reset_index()


def methods(results: Results) -> str:
    found = results.section("identification")
    method = say.method(found["method"])
    if found["method"] == "svm":
        cost = results.folder.config["analysis"]["identification"]["svm_c"]
        drawn = found["protocol"] in DRAWN
        source = "trials that were not probed" if found.get("taught") else "the enrolled trials"
        method += f" ({'one against all, ' * drawn}C = {cost:g}, standardised on {source})"
    text = f"People were identified by {method}"
    if found["protocol"] in DRAWN:
        text += f", over {say.count(found['n_draws'], 'random draw')} of the enrolled trials"
    else:
        text += f", {say.enrolment(found)}"
    if found.get("excluded"):
        text += f", without {say.listing(found['excluded'])}"
    if days := found.get("across_days"):
        text += (
            ". Across days, each person's first day was enrolled and later days were identified by "
            f"{say.method(days['method'])}"
        )
    text += (
        ". Intervals (95%) come from a jackknife that removes one person at a time from both the "
        "probes and the gallery, paired for differences."
    )
    if controls := [say.named(name) for name in found["controls"]]:
        text += f" The controls, scored on the same trials, were {say.listing(controls)}."
    return text
