"""The Gait Profile Score, and whether people moved toward the reference group."""

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gaitsig.analysis.conditions.design import levels_of
from gaitsig.analysis.conditions.reference import STANDARD_COUNT
from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results, level_name, rows_where
from gaitsig.report.style import GREY, PALETTE, panels, short
from gaitsig.report.treatment import Treatment

_MOVED = {
    "toward": "moved toward",
    "away": "moved away from",
    "unclear": "did not clearly move toward",
}
_MOST_BARS = 8


def add(page: Page, results: Results) -> None:
    page.section("The reference group")
    if reference := results.section("reference_group"):
        chosen = (f"{key} {say.listing(np.ravel(v))}" for key, v in reference["labels"].items())
        page.paragraph(
            f"The reference is the mean of {say.people(reference['n_subjects'])} with "
            f"{say.listing(chosen)} (change.reference). Nobody is part of their own reference, and "
            "speed is not allowed for."
        )
    if "gait_profile" in results:
        page.paragraph(
            "A Gait Variable Score is the RMS difference of one angle from the reference's mean "
            f"cycle, and the Gait Profile Score is the RMS of those. {_variables(results)}"
        )
        caption = "The profile: mean scores over people. gait_profile.csv has every trial's."
        page.figure(_profile(results), "gait_profile", caption)
    if "condition_reference" in results:
        page.heading("Did people move toward it?")
        page.paragraph(
            f"{finding(results)} People who were chosen for a poor gait tend to measure closer "
            "the next time even without treatment. Only a control group shows that."
        )
        table, file = results["condition_reference"], "condition_reference.csv"
        single = table["measure"].str.startswith("gvs_")
        page.table(_table(table[~single], results), "The whole gait.", file=file)
        if single.any():
            caption = "Each variable. The p-values are corrected for their number."
            page.table(_table(table[single], results), caption, folded=True)


def finding(results: Results) -> str:
    if "condition_reference" not in results:
        return ""
    study, table = Treatment.of(results), results["condition_reference"]
    focus = study.between if study.controlled and study.between is not None else study.overall
    rows = rows_where(table, **focus[["condition_a", "condition_b"]].to_dict())
    rows = rows_where(rows, measure=table["measure"].iloc[0])
    if rows.empty:
        return ""
    row, who, versus = rows.iloc[0], "People", ""
    unit = "°" * (row["measure"] == "gps")
    if study.controlled and len(own := rows_where(rows, group=focus["group"])):
        row, who = own.iloc[0], f"The {focus['group']} group"
        for _, other in rows_where(own, other_group=focus["other_group"]).iterrows():
            versus = (
                f" The difference from the {other['other_group']} group's change is "
                f"{say.estimate(other, 'difference', unit, told=True)}."
            )
    return (
        f"{who} {_MOVED[row['moved']]} the reference group: {_title(row['measure'], results)} went "
        f"from {row['mean_a']:.3g}{unit} ({row['condition_a']}) to {row['mean_b']:.3g}{unit} "
        f"({row['condition_b']}; {say.p_clause(row['p_corrected'])}).{versus}"
    )


def _title(measure: str, results: Results) -> str:
    kind, _, name = measure.partition("_")
    if kind == "gvs":
        return say.channel(name, results.by_affected_side)
    return "the Gait Profile Score" if kind == "gps" else f"the distance in {say.named(name)}"


def _variables(results: Results) -> str:
    names = [_title(name, results) for name in results["gait_profile"].filter(regex="^gvs_")]
    text = f"It uses {say.listing(names)}."
    if len(names) < STANDARD_COUNT:
        text += (
            f" These are {len(names)} of the standard {STANDARD_COUNT} variables, so do not "
            "compare it with published scores."
        )
    return text


def _table(rows: pd.DataFrame, results: Results) -> pd.DataFrame:
    table = {
        "measure": [_title(name, results).removeprefix("the ") for name in rows["measure"]],
        "change": rows["condition_a"] + " to " + rows["condition_b"],
        "group": rows.apply(say.sample, axis=1),
        "people": rows["n_subjects"],
        "from": rows["mean_a"],
        "to": rows["mean_b"],
        "difference (95% interval)": rows.apply(say.estimate, axis=1, args=["difference"]),
        "p": rows["p_corrected"].map(say.p_text),
    }
    return pd.DataFrame(table)


def _profile(results: Results) -> Figure:
    trials = results["trials"]
    scores = results["gait_profile"].set_index("trial_id").loc[trials["trial_id"]]
    scores = scores.filter(regex="^gvs_").assign(gps=scores["gps"]).reset_index(drop=True)
    keys = [trials["group"].astype("category")] if "group" in trials else []
    if "conditions" in results:
        by, levels = levels_of(trials, results.section("conditions")["by"])
        keys.append(pd.Series(levels.rename_categories(lambda level: level_name(by, level))))
    options = {"observed": True, "dropna": False}
    keys = keys or [pd.Series("everyone", trials.index)]
    people = scores.groupby([*keys, trials["subject"]], **options).mean()
    means = people.groupby(level=list(range(len(keys))), **options).mean()
    if len(means) > _MOST_BARS:
        means = people.groupby(level=0, **options).mean().head(_MOST_BARS)
    figure, (axes,) = panels(height_in=3.2)
    places, width = np.arange(means.shape[1]) + 0.4 * (means.columns == "gps"), 0.8 / len(means)
    families = pd.factorize(means.index.get_level_values(0), use_na_sentinel=False)[0]
    for number, (key, row) in enumerate(means.iterrows()):
        parts = key if isinstance(key, tuple) else [key]
        label = ", ".join(short(part) for part in parts if pd.notna(part)) or "the others"
        own = np.flatnonzero(families == families[number])  # a group's bars darken in turn
        shade = 1 - 0.6 * (own[-1] - number) / max(len(own) - 1, 1)
        look = {"color": PALETTE[families[number]], "alpha": shade, "label": label}
        axes.bar(places + (number + 0.5) * width - 0.4, row, width, **look)
    titles = [_title(name, results).removeprefix("the ") for name in means]
    if len(titles) > 8:
        axes.set_xticks(places, titles, rotation=40, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(places, [fill(title, 14) for title in titles])
    axes.axvline(places[-1] - 0.7, color=GREY, linewidth=0.6)
    axes.set_ylabel("RMS difference from the reference (°)")
    axes.grid(axis="y")
    figure.legend(loc="outside lower center", ncols=min(max(families) + 1, 4))
    return figure


def methods(results: Results) -> str:
    text = (
        "The Gait Profile Score (Baker et al. 2009) was taken from each trial's mean cycle. "
        f"{_variables(results).partition(' These are')[0]}"
    )
    if "condition_reference" in results:
        text += " Its change had a t test, with the jackknife's variance of the reference added."
    return text
