"""Who was recorded, and which trials were set aside."""

from typing import Any

import pandas as pd

from gaitsig.core.affected_side import MEANING
from gaitsig.core.cycles import ASSUMED_STRIDE_S
from gaitsig.gait.quality.confounds import excluded_counts, imbalance_warnings
from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results


def add(page: Page, results: Results) -> None:
    page.section("Data")
    trials, data = results["trials"], results.section("data")
    page.paragraph(_overview(trials))
    if channels := data.get("channels"):
        rate = f" at {data['rate_hz']:g} Hz" if data.get("rate_hz") else ""
        page.paragraph(f"{say.count(len(channels), 'channel')}{rate}: {', '.join(channels)}.")
    if "quality" in results:
        for sentence in how_read(results["quality"], data):
            page.paragraph(sentence)
        _add_quality(page, results["quality"])
    if "passes" in results:
        passes = results["passes"]
        page.paragraph(
            f"Passes were pooled into {say.count(passes['trial_id'].nunique(), 'trial')}. "
            f"{(passes['status'] != 'excluded').sum()} of {len(passes)} were used (passes.csv)."
        )
    add_exclusions(page, data)
    for warning in imbalance_warnings(data):
        page.note(warning)
    page.table(_by_person(trials), "The trials of each person.", file="trials.csv", folded=True)


def how_read(quality: pd.DataFrame, data: dict[str, Any]) -> list[str]:
    """What changes the meaning of the results: mirrored patients and time-normalised cycles."""
    kept = quality[quality["status"] != "excluded"]
    sentences = []
    if data.get("by_affected_side"):
        mirrored = say.count(int(kept["mirrored"].sum()), "trial")
        sentences.append(f"{MEANING} Left and right were exchanged in {mirrored}.")
    time_base = kept.get("time_base", pd.Series(dtype=str))  # older runs lack it
    if n_normalised := int((time_base != "recorded").sum()):
        sentence = f"Time-normalised cycles make up {say.count(n_normalised, 'trial')}."
        if n_assumed := int(time_base.str.contains("assumed").sum()):
            sentence += (
                f" With no stride time given for {n_assumed}, {ASSUMED_STRIDE_S:g} s is assumed, "
                "and features that need real time are left out."
            )
        sentences.append(sentence)
    return sentences


def add_exclusions(page: Page, data: dict[str, Any]) -> None:
    groups = (data.get("exclusions") or {}).get("groups", [])
    if any(group["n_excluded"] for group in groups):
        names = {"n_trials": "trials", "n_excluded": "excluded", "n_subjects": "people"}
        names["n_subjects_lost"] = "people with no trial left"
        page.table(pd.DataFrame(groups).rename(columns=names), "Exclusions by group.")


def add_left_out(page: Page, results: Results) -> None:
    if left_out := results.section("left_out"):
        page.section("Left out")
        page.paragraph("The data or the settings do not support these parts.")
        page.table(pd.DataFrame(left_out.items(), columns=["analysis", "reason"]))


def _overview(trials: pd.DataFrame) -> str:
    counts = trials["subject"].value_counts()
    each = str(counts.min()) if counts.nunique() == 1 else f"{counts.min()} to {counts.max()}"
    text = f"The analyses use {say.count(len(trials), 'trial')} of {say.people(len(counts))}"
    text += f", {each} each."
    if (speed := _speeds(trials)) is not None and speed.nunique() > 1:
        text += f" Speeds run from {speed.min():.2f} to {speed.max():.2f} m/s."
        if missing := int(speed.isna().sum()):
            text += f" Speed is missing for {say.count(missing, 'trial')}."
    kinds = {
        name: trials[name].nunique() for name in ("day", "condition", "group") if name in trials
    }
    if varied := [say.count(number, name) for name, number in kinds.items() if number > 1]:
        text += f" There are {say.listing(varied)}."
    return text


def _add_quality(page: Page, quality: pd.DataFrame) -> None:
    flagged = quality[quality["status"] != "ok"].sort_values("status", kind="stable")
    if flagged.empty:
        page.paragraph("Every trial passed the quality checks.")
    else:
        caption = "Trials that were excluded, or kept with a warning."
        page.table(flagged[["trial_id", "status", "reason"]], caption, file="quality.csv")
    measures = {
        "duration_s": "duration (s)",
        "strides": "strides",
        "phase_quality": "phase quality",
    }
    kept = quality[quality["status"] != "excluded"].filter(list(measures)).dropna(axis=1, how="all")
    if not kept.empty:
        spread = kept.rename(columns=measures).agg(["min", "median", "max"]).T
        table = spread.rename_axis("per trial").reset_index()
        page.table(table, "Length and phase quality of the trials kept.", folded=True)


def _by_person(trials: pd.DataFrame) -> pd.DataFrame:
    people = trials.groupby("subject", sort=False)
    table = people.size().to_frame("trials")
    if "group" in trials:
        table["group"] = people["group"].first()
    if "day" in trials:
        table["days"] = people["day"].nunique()
    if _speeds(trials) is not None:
        table["slowest (m/s)"], table["fastest (m/s)"] = people.speed.min(), people.speed.max()
    return table.reset_index()


def _speeds(trials: pd.DataFrame) -> pd.Series | None:
    return trials.select_dtypes("number").get("speed")


def finding(results: Results) -> str:
    if "quality" not in results:
        return ""
    status, data = results["quality"]["status"], results.section("data")
    excluded, warned = int((status == "excluded").sum()), int((status == "warning").sum())
    sentences = imbalance_warnings(data)
    if excluded + warned:
        even = excluded and data.get("exclusions") and not data["exclusions"]["uneven"]
        by_group = f" ({excluded_counts(data)})" if even else ""
        counts = (
            f"Of {say.count(len(status), 'trial')}, quality checks excluded {excluded}{by_group} "
            f"and kept {warned} with a warning (quality.csv)."
        )
        sentences.insert(0, counts)
    return " ".join(sentences)
