"""The findings on identification. The first two may open the report, and so are short."""

from typing import Any

from gaitsig.analysis.trial_index import is_trained
from gaitsig.report import wording as say
from gaitsig.report.results import Results
from gaitsig.report.sections.verification import rate_text

Case = dict[str, Any]  # one set of figures from the headline in metrics.json
_EXPORTS = {"signature": "signatures.csv", "covnet": "covnet.csv"}


def findings(results: Results) -> list[str]:
    found = results.section("identification")
    if "accuracy" not in found:
        reason = results.section("left_out").get("identification", "")
        return [f"People were not identified. {reason}".strip()]
    if days := found.get("across_days"):
        first = f"Across days, with the first day enrolled, {_score(days, 'later')}"
        sentences = [first, _against_controls(days), _controls(days), _advice(days)]
        if unseen := found.get("unseen_across_days"):
            sentences.append(_unseen(unseen, "and probes from another day"))
        if found["protocol"] != days["protocol"]:
            easier = "With probes from any day, where sensor placement helps"
            enrolled = say.enrolment(found).removeprefix("with ")
            sentences.append(f"{easier}, and {enrolled}, {_score(found)}")
    else:
        sentences = [f"{say.capital(say.enrolment(found))}, {_score(found)}", _placement(results)]
        sentences += [_against_controls(found), _controls(found)]
        if unseen := found.get("unseen"):
            sentences.append(_unseen(unseen, "each"))
    return [*sentences, _new_recordings(results), exposure(results), _search(results)]


def exposure(results: Results) -> str:
    """What the models saw of the probes of the leading result."""
    found = results.section("identification")
    case = found.get("across_days", found)
    if taught := found.get("taught"):
        held_out, unseen = say.count(taught["n_held_out"], "trial"), taught["n_subjects_held_out"]
        whole = f", including all those of {say.people(unseen)}" if unseen else ""
        return (
            f"A network was trained on who walked {say.count(taught['n_trials'], 'trial')} of "
            f"{say.people(taught['n_subjects'])}. Those trials may be enrolled, but are never "
            f"probes. The run held out {held_out}{whole}."
        )
    if is_trained(case["representation"]):
        sentence = say.PROBES_SEEN[case["probes_seen"]]
        if case["probes_seen"] == found["probes_seen"]:
            return sentence
        return f"In the test across days, {sentence[0].lower()}{sentence[1:]}"
    best = case["best"]
    if best["probes_seen"] not in ("all", "some"):
        return ""
    return (
        f"{say.capital(say.named(best['representation']))} was fitted on {best['probes_seen']} of "
        "the probe trials, without their labels. Set data.fit_on to test on unseen trials."
    )


def tiles(results: Results) -> dict[str, str]:
    found, tiles = results.section("identification"), {}
    if "accuracy" in found:
        case, when = found.get("across_days", found), " on another day" * ("across_days" in found)
        tiles[f"identified{when} by {say.named(case['representation'])}"] = case["accuracy"]
        if controls := case.get("controls"):
            best = max(controls, key=case["accuracies"].get)
            tiles[f"by the best control, {say.named(best)}"] = case["accuracies"][best]
        elif (best := case["best"]["representation"]) != case["representation"]:
            tiles[f"by the best representation, {say.named(best)}"] = case["best"]["accuracy"]
        tiles["by chance"] = case["chance"]
        if unseen := found.get("unseen_across_days" if when else "unseen"):
            among = f"among {say.people(unseen['n_subjects'])} never seen, from one trial"
            tiles[among] = unseen["accuracy"]
    shown = {label: say.percent(share) for label, share in tiles.items()}
    analysis = results.section("analysis")
    if (components := analysis.get("n_components")) and analysis.get("representation") != "covnet":
        shown["components analysed"] = str(components)
    return shown


def _score(case: Case, probes: str = "other") -> str:
    return (
        f"{say.named(case['representation'])} identified {say.percent(case['accuracy'])} of the "
        f"{probes} trials of {say.people(case['n_subjects'])} (95% interval {say.interval(case)}; "
        f"chance {say.percent(case['chance'])}; {say.method(case['method'])})."
    )


def _against_controls(case: Case) -> str:
    """Whether the network earned its training."""
    if not is_trained(case["representation"]):
        return ""
    if not (controls := case.get("controls")):
        return "These signatures have no controls, so this does not show what the network adds."
    beat = "beat its controls" if case["beats_controls"] else "did not beat all its controls"
    if not any(row["verdict"] == "better" for row in controls.values()):
        beat = "did not beat its controls"
    best = max(controls, key=case["accuracies"].get)
    return (
        f"{say.capital(say.named(case['representation']))} {beat}. The best of them, "
        f"{say.named(best)}, identified {say.percent(case['accuracies'][best])}."
    )


def _controls(case: Case) -> str:
    if not (controls := case.get("controls")):
        return ""
    phrases = {"better": "better than", "unclear": "not clearly different from"}
    phrases["worse"] = "worse than"
    clauses = []
    for verdict, phrase in phrases.items():
        names = [name for name, row in controls.items() if row["verdict"] == verdict]
        if scores := [f"{say.named(n)} ({say.percent(case['accuracies'][n])})" for n in names]:
            clauses.append(f"{phrase} {say.listing(scores)}")
    return f"It was {', and '.join(clauses)}."


def _advice(case: Case) -> str:
    best, accuracies = case["best"], case["accuracies"]
    name = best["representation"]
    if len(accuracies) == 1:
        return ""
    if best["ci_low"] <= case["chance"]:
        return "No representation clearly beat chance across days, so none can be recommended."
    file = _EXPORTS.get(name, f"representations/{name}.parquet")
    close = [other for other in accuracies if other not in (name, *best["better_than"])]
    close.sort(key=accuracies.get, reverse=True)
    scores = [f"{say.named(other)} ({say.percent(accuracies[other])})" for other in close[:3]]
    scores += [say.count(len(close) - 3, "other")] if len(close) > 3 else []
    margin = f"not clearly more than {say.listing(scores)}" if close else "more than any other"
    return (
        f"To compare people across visits, take {say.named(name)} ({file}). It identified the most "
        f"trials of another day: {say.percent(best['accuracy'])} ({say.interval(best)}), "
        f"{'though ' if close else 'clearly '}{margin}. It was picked from {len(accuracies)} "
        "on these same trials, so expect somewhat less on new data."
    )


def _placement(results: Results) -> str:
    reason = results.section("left_out").get("identification_day1", "")
    several = results.section("identification").get("several_days")
    opening = f"There is no test across days. {reason}" if several else "This is within one day."
    return (
        f"{opening.strip()} Sensor placement alone can give a high score, so only a second day "
        "can show which representation captures gait."
    )


def _unseen(case: Case, probes: str) -> str:
    best = case["best"]
    other = f", and {say.named(best['representation'])} {say.percent(best['accuracy'])}"
    other *= best["representation"] != case["representation"]
    return (
        f"Among {say.people(case['n_subjects'])} whom nothing was fitted on, with "
        f"{say.count(case['gallery_size'], 'enrolled trial')} {probes}, "
        f"{say.named(case['representation'])} identified {say.percent(case['accuracy'])} "
        f"({say.interval(case)}; chance {say.percent(case['chance'])}; "
        f"{say.method(case['method'])}){other}."
    )


def _new_recordings(results: Results) -> str:
    row = results.section("verification")
    if not row.get("chosen") or not (results.folder.path / "model.pt").is_file():
        return ""
    name, method = row["representation"], say.method(row["method"])
    whole = " (all components)" * (name in ("signature", "untrained"))
    text = f"gaitsig embed will match new recordings by {say.named(name)}{whole} and {method}."
    if row["enrolled_named"] is None:
        return text
    when = "later days' trials" if row["protocol"] == "day1" else "held-out trials of the same day"
    return (
        f"{text} That named and accepted {rate_text(row, 'enrolled_named')} of {when}, and "
        f"accepted {rate_text(row, 'strangers_accepted')} of strangers' trials. These same trials "
        "had a part in the choice, so expect somewhat less of new ones."
    )


def _search(results: Results) -> str:
    if not results.section("search").get("uses_probes"):
        return ""
    return (
        "This run is part of a search whose objective, the error rate, saw the probes. The best "
        "run of such a search overstates its accuracy: confirm it on other people."
    )
