"""The page of `gaitsig embed`."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from gaitsig.io.runs.folder import RunFolder
from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results
from gaitsig.report.sections import changes, gait_profile, reference
from gaitsig.report.sections.verification import why_chosen
from gaitsig.report.style import GREY, ORANGE, panels, short, style

NAMED_TRIALS = 5
MOST_FINDINGS = 5


def embedding_findings(folder: RunFolder, source: RunFolder) -> list[str]:
    """Change comes first where the people are known, and else who they are."""
    metrics, own = folder.metrics, _warned(folder, "part_of_run")
    doubts = ["Synthetic data: no evidence about people."] if metrics["synthetic"] else []
    answers = list(changes.findings(changes.read(folder, without=own)))
    if folder.has("matches"):
        answers += _match_findings(folder, source)
    total, warnings = say.count(metrics["data"]["n_trials"], "trial"), []
    if unlike := len(_warned(folder, "unlike_training_data")):
        warnings.append(f"Of {total}, {unlike} are unlike the training data: doubt their results.")
    if len(own):
        warnings.append(f"Of {total}, {len(own)} are the run's own recordings, and not counted.")
    lines = [*doubts, *answers][: MOST_FINDINGS - len(warnings)] + warnings
    return lines if answers or warnings else [*lines, f"Embedded {total}; nothing was refitted."]


def _warned(folder: RunFolder, code: str) -> pd.Series:
    quality = folder.read("quality")
    return quality["trial_id"][quality["codes"].astype("string").fillna("").str.contains(code)]


def _match_findings(folder: RunFolder, source: RunFolder) -> Iterator[str]:
    best = _best_matches(folder)
    best = best[~best["trial_id"].isin(_warned(folder, "part_of_run"))]
    if n_named := best["subject"].isin(source.read("trials")["subject"]).sum():
        yield (
            f"Of the {n_named} labelled with an enrolled person, "
            f"{(best['nearest'] == best['subject']).sum()} lie nearest to that person."
        )
    if best["threshold"].notna().any():
        yield (
            f"{best['accepted'].sum()} of {say.count(len(best), 'trial')} match an enrolled person "
            f"closely enough to be accepted; about {best['false_accept_rate'].max():.0%} of "
            "strangers' trials would be."
        )
    elif len(best):
        yield "Nobody is accepted, because too few enrolled people could set a threshold."


def _add_matches(page: Page, folder: RunFolder, source: RunFolder) -> None:
    best, choice = _best_matches(folder), folder.metrics["matching"]
    is_best = choice["most_accurate"] == choice["representation"]
    why = (
        why_chosen(choice["evidence"], most_accurate=is_best) if choice["automatic"] else "as asked"
    )
    methods = say.listing(map(say.method, best["method"].unique()))
    page.section("Who")
    how = (
        f"The trials were matched by {say.named(choice['representation'])} ({why}), with {methods}."
    )
    page.paragraph(" ".join([*_match_findings(folder, source), how]))
    if best["threshold"].isna().all():
        page.note(
            "Too few enrolled people were held out from training to set a threshold. Match by a "
            "control, or train with data.unseen_people."
        )
    elif choice["evidence"] == "same day":
        page.note(
            "People were enrolled on one day, so on another day more of them will be refused than "
            "false_reject_rate says."
        )
    shown = ["trial_id", "subject", "nearest", "score", "threshold", "accepted"]
    page.table(best[shown], "The nearest enrolled person", file="matches.csv")


def write_embedding_page(folder: RunFolder, source: RunFolder) -> Path:
    metrics = folder.metrics
    page = Page(folder.path, "New recordings", source.path.resolve().name, metrics["synthetic"])
    page.section("Findings")
    page.bullets(embedding_findings(folder, source)[metrics["synthetic"] :])
    changes.add(page, changes.read(folder, without=_warned(folder, "part_of_run")))
    if folder.has("matches"):
        _add_matches(page, folder, source)
    if folder.has("map"):
        page.section("Where")
        page.figure(_map(source.read("map"), folder.read("map")), "map", "On the run's own map.")
    reference.add_new_trials(page, folder)
    if folder.has("gait_profile"):
        with style():
            gait_profile.add(page, Results(folder))
    quality = folder.read("quality")
    if len(flagged := quality[quality["status"] != "ok"]):
        page.section("Warnings")
        page.table(flagged[["trial_id", "status", "reason"]], file="quality.csv")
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
