"""What a run found, in a few plain sentences. They open the report and close the command."""

from gaitsig.report import wording as say
from gaitsig.report.results import Results, rows_where


def findings(results: Results, *, brief: bool = False) -> list[str]:
    parts = [_identification, _controls, _across_days, _probes, _prediction, _speed]
    if not brief:
        parts += [_distances, _correlations, _groups]
    return [sentence for part in [*parts, _exclusions] if (sentence := part(results))]


def _identification(results: Results) -> str:
    found = results.section("identification")
    if "accuracy" not in found:
        reason = results.section("left_out").get("identification", "")
        return f"People were not identified. {reason}".strip()
    return (
        f"{say.capital(say.enrolment(found))}, {say.named(found['representation'])} identified "
        f"{say.percent(found['accuracy'])} of the other trials of "
        f"{say.people(found['n_subjects'])} (95% interval {say.interval(found)}; chance "
        f"{say.percent(found['chance'])})."
    )


def _controls(results: Results) -> str:
    found = results.section("identification")
    if found.get("representation") != "signature":
        return ""
    controls = found.get("controls")
    if not controls:
        return "These signatures have no controls, so this does not show what the network adds."
    phrases = {"better": "better than", "unclear": "not clearly different from"}
    phrases["worse"] = "worse than"
    clauses = []
    for verdict, phrase in phrases.items():
        names = [name for name, row in controls.items() if row["verdict"] == verdict]
        if scores := [f"{say.named(n)} ({say.percent(found['accuracies'][n])})" for n in names]:
            clauses.append(f"{phrase} {say.listing(scores)}")
    beat = "beat its controls" if found["beats_controls"] else "did not beat all its controls"
    if not any(row["verdict"] == "better" for row in controls.values()):
        beat = "did not beat its controls"
    return f"The signature {beat}: it was {', and '.join(clauses)}."


def _across_days(results: Results) -> str:
    """The harder test: within a day, where the sensors sit can identify a person by itself."""
    found = results.section("identification")
    if "accuracy" not in found or found["protocol"] == "day1":
        return ""
    same = {key: found[key] for key in ("representation", "method")}
    rows = rows_where(results["identification"], protocol="day1", rank=1, **same)
    if rows.empty:
        return ""
    row = rows.iloc[0]
    unseen = found["representation"] == "signature" and row["probes_seen"] == "none"
    return (
        f"With the first day enrolled, {say.named(found['representation'])} identified "
        f"{say.percent(row['accuracy'])} of later trials ({say.interval(row)})"
        f"{', none of which the network saw' if unseen else ''}."
    )


def _probes(results: Results) -> str:
    found = results.section("identification")
    if found.get("representation") != "signature":
        return ""
    sentence = say.PROBES_SEEN[found["probes_seen"]]
    if unseen := found.get("unseen"):
        sentence += (
            f" Among {say.people(unseen['n_subjects'])} whom they never saw, accuracy was "
            f"{say.percent(unseen['accuracy'])} ({say.interval(unseen)}; chance "
            f"{say.percent(unseen['chance'])})."
        )
    return sentence


def _prediction(results: Results) -> str:
    training = results.section("training")
    rivals = {"repeating the last sample": training.get("val_loss_repeat_last")}
    rivals["linear extrapolation"] = training.get("val_loss_linear")
    if (loss := training.get("val_loss")) is None or None in rivals.values():
        return ""
    clauses = [
        f"{'better' if loss < error else 'worse'} than {name} ({error:.3g})"
        for name, error in rivals.items()
    ]
    return f"The network predicts the next sample with error {loss:.3g}: {say.listing(clauses)}."


def _speed(results: Results) -> str:
    if "speed_model" not in results:
        return ""
    model = rows_where(results["speed_model"], converged=True)
    if model.empty:
        return "The model of speed did not converge on any axis of the map."
    clear = model[model["p_value"] < 0.05 / len(results["speed_model"])]
    if clear.empty:
        return "Speed had no clear effect on any axis of the map."
    best = clear.loc[clear["r2_marginal"].idxmax()]
    return (
        f"Speed moves signatures on {len(clear)} of the map's 3 axes, most on {best['axis']} "
        f"({say.p_clause(best['p_value'])}). There, speed alone explains "
        f"{say.percent(best['r2_marginal'], 0)} of the variance, and speed and person together "
        f"{say.percent(best['r2_conditional'], 0)}."
    )


def _distances(results: Results) -> str:
    if "distances" not in results:
        return ""
    row = rows_where(results["distances"], space="signature").iloc[0]
    return (
        f"For {row['n_subjects_closer']} of {say.people(row['n_subjects'])}, their own trials lie "
        "nearer each other, on average, than those of any other person."
    )


def _correlations(results: Results) -> str:
    if "correlations" not in results:
        return ""
    tests = rows_where(results["correlations"], measure="distance")
    if tests.empty:
        return ""
    kept = tests[tests["p_bonferroni"] < 0.05]
    opening = f"Of {say.count(len(tests), 'correlation')} with the distance between conditions"
    if kept.empty:
        return f"{opening}, none survived Bonferroni's correction."
    best = kept.loc[kept["r"].abs().round(9).idxmax()]
    return (
        f"{opening}, {len(kept)} survived Bonferroni's correction within their pair. The "
        f"strongest is with "
        f"{say.covariate_name(best)}, for {best['condition_a']} against {best['condition_b']} "
        f"(r = {say.signed(best['r'], 2)}, {say.people(best['n_subjects'])})."
    )


def _groups(results: Results) -> str:
    found = results.section("groups")
    if "balanced_accuracy" not in found:
        return ""
    told = "told" if found["p_value"] < 0.05 else "did not clearly tell"
    return (
        f"{say.capital(say.named(found['representation']))} {told} the groups apart: balanced "
        f"accuracy was {say.percent(found['balanced_accuracy'])} (chance "
        f"{say.percent(found['chance'])}, {say.p_clause(found['p_value'])})."
    )


def _exclusions(results: Results) -> str:
    if "quality" not in results:
        return ""
    status = results["quality"]["status"]
    excluded, warned = int((status == "excluded").sum()), int((status == "warning").sum())
    if not excluded + warned:
        return ""
    return (
        f"Of {say.count(len(status), 'trial')}, quality checks excluded {excluded} and kept "
        f"{warned} with a warning (quality.csv)."
    )
