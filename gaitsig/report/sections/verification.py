"""Accepting or refusing a claimed identity, and rejecting strangers."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gaitsig.analysis.trial_index import is_trained
from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results, rows_where
from gaitsig.report.style import as_percent, legend, look, panels, short

_RATES = {
    "eer": "equal error rate",
    "false_accept_rate": "false claims accepted",
    "false_reject_rate": "true claims refused",
    "strangers_accepted": "strangers accepted",
    "enrolled_named": "enrolled people named",
}


def add(page: Page, results: Results) -> None:
    table = results["verification"]
    lead = table.iloc[0]
    page.section("Verification")
    page.paragraph(
        "Identification must name someone. Verification asks whether a trial is from the person "
        "it claims to be from, and whether someone who was never enrolled is rejected. Here "
        f"{say.PROTOCOLS.get(lead['protocol'], lead['protocol'])}, networks use all their "
        "exported components, and thresholds aim at "
        f"{say.percent(lead['target_false_accept_rate'], 0)} false accepts. With "
        f"{say.people(lead['n_subjects'])}, these rates say nothing of security in a population."
    )
    if is_trained(lead["representation"]) and lead["probes_seen"] != "unknown":
        page.paragraph(f"The network saw {lead['probes_seen']} of these probes.")
    if "roc" in results and "rank_curve" in results:
        caption = (
            "Left: the trade-off between the two errors. Right: how often the true person is among "
            "the best few candidates."
        )
        page.figure(_curves(results), "verification", caption)
    rows = table.to_dict("records")
    rates = {label: [rate_text(row, column) for row in rows] for column, label in _RATES.items()}
    methods = table["method"].map(say.method)
    shown = pd.DataFrame({"representation": table["representation"], "method": methods, **rates})
    chosen = table[table["chosen"]].iloc[0]
    caption = (
        f"Error rates with 95% intervals over people. For new recordings, "
        f"{say.named(chosen['representation'])} is chosen: "
        f"{why_chosen(chosen['chosen_on'], most_accurate=chosen['most_accurate'])}."
        + " These probes had a part in that choice."
        * (chosen["chosen_on"] != "none")
    )
    if table["threshold"].isna().any():
        caption += " A dash means that too few people were held out from training for a threshold."
    page.table(shown, caption, file="verification.csv")


def rate_text(row: Mapping[Any, Any], column: str) -> str:
    """As in `83% (70 to 91)`."""
    low, high = (row[f"{column}_ci_{end}"] for end in ("low", "high"))
    limits = "" if pd.isna(low) else f" ({100 * low:.0f} to {100 * high:.0f})"
    return say.percent(row[column], 0) + limits


def why_chosen(evidence: str, *, most_accurate: bool) -> str:
    """Why `embed` takes a representation, as a clause."""
    if evidence == "none":
        return "no trials repeat, so it is the safest default"
    if evidence == "same day":
        return (
            "one enrolled day cannot show what survives refitted sensors, so it is the safest of "
            "those that name held-out trials about as well as the best"
        )
    if most_accurate:
        return "it named the most enrolled trials when whole days were held out"
    return (
        "another named more trials of held-out days, but by too little, and of too few people, to "
        "overrule this safer choice"
    )


def _curves(results: Results) -> Figure:
    figure, (left, right) = panels(1, 2, height_in=2.9)
    for name, roc in results["roc"].groupby("representation", sort=False):
        index = results.representations.index(name)
        marks = look(index) | {"zorder": 3 if index == 0 else 2, "linewidth": 1}
        rates = 100 * roc["false_accept_rate"], roc["true_accept_rate"]
        left.plot(*rates, markevery=(index / 50, 0.2), label=short(name), **marks)
        ranks = rows_where(results["rank_curve"], representation=name).head(20)
        right.plot(ranks["rank"], ranks["accuracy"], ms=3, **marks)
    left.set_xscale("symlog", linthresh=1)
    left.set_xticks([0, 1, 5, 20, 100], ["0%", "1%", "5%", "20%", "100%"])
    left.set(xlabel="false claims accepted", xlim=(-0.05, 100))
    left.minorticks_off()
    as_percent(left, "true claims accepted")
    right.set(xlabel="rank among people", ylim=(min(0.8, right.get_ylim()[0]), 1.01))
    right.locator_params(axis="x", integer=True)
    as_percent(right, "true person found")
    legend(figure, left)
    return figure
