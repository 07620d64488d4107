"""The page of `gaitsig embed`."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from gaitsig.io.runs.folder import RunFolder
from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results
from gaitsig.report.sections import changes, data, gait_profile, reference
from gaitsig.report.sections.verification import why_chosen
from gaitsig.report.style import GREY, ORANGE, panels, short, style

NAMED_TRIALS = 5
MOST_FINDINGS = 5


def embedding_findings(folder: RunFolder, source: RunFolder) -> list[str]:
    """Change comes first where the people are known, and else who they are."""
    results = Results(folder)
    own = _warned(results, "part_of_run")
    doubts = ["Synthetic data: no evidence about people."] if results.synthetic else []
    answers = list(changes.findings(changes.read(results, without=own)))
    if "matches" in results:
        answers += _match_findings(results, source)
    total, warnings = say.count(len(results["trials"]), "trial"), []
    if unlike := len(_warned(results, "unlike_training_data")):
        warnings.append(f"Doubt the results of {unlike} of {total}: unlike the training data.")
    if len(own):
        warnings.append(f"Of {total}, {len(own)} are the run's own recordings, and not counted.")
    lines = [*doubts, *answers][: MOST_FINDINGS - len(warnings)] + warnings
    return lines if answers or warnings else [*lines, f"Embedded {total}; nothing was refitted."]


def _warned(results: Results, code: str) -> pd.Series:
    quality = results["quality"]
    return quality["trial_id"][quality["codes"].astype("string").fillna("").str.contains(code)]


def _match_findings(results: Results, source: RunFolder) -> Iterator[str]:
    best = _best_matches(results)
    best = best[~best["trial_id"].isin(_warned(results, "part_of_run"))]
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


def _add_matches(page: Page, results: Results, source: RunFolder) -> None:
    best, choice = _best_matches(results), results.section("matching")
    is_best = choice["most_accurate"] == choice["representation"]
    why = (
        why_chosen(choice["evidence"], most_accurate=is_best) if choice["automatic"] else "as asked"
    )
    methods = say.listing(map(say.method, best["method"].unique()))
    page.section("Who")
    how = (
        f"The trials were matched by {say.named(choice['representation'])} ({why}), with {methods}."
    )
    page.paragraph(" ".join([*_match_findings(results, source), how]))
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


@style()
def write_embedding_page(folder: RunFolder, source: RunFolder) -> Path:
    results = Results(folder)
    page = Page(folder.path, "New recordings", source.path.resolve().name, results.synthetic)
    page.section("Findings")
    page.bullets(embedding_findings(folder, source)[results.synthetic :])
    changes.add(page, changes.read(results, without=_warned(results, "part_of_run")))
    if "matches" in results:
        _add_matches(page, results, source)
    if "map" in results:
        page.section("Where")
        page.figure(_map(source.read("map"), results["map"]), "map", "On the run's own map.")
    reference.add_new_trials(page, results)
    if "gait_profile" in results:
        gait_profile.add(page, results)
    if len(flagged := results["quality"].query("status != 'ok'")):
        page.section("Warnings")
        page.table(flagged[["trial_id", "status", "reason"]], file="quality.csv")
    data.add_left_out(page, results)
    return page.write()


def _best_matches(results: Results) -> pd.DataFrame:
    best = results["matches"].query("rank == 1").rename(columns={"subject": "nearest"})
    return results["trials"][["trial_id", "subject"]].merge(best, on="trial_id")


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
