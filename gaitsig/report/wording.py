"""How numbers and the tables' codes read in a sentence."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from gaitsig.analysis.identification.protocols.splits import DRAWN
from gaitsig.analysis.trial_index import parts_of
from gaitsig.core.channels import UNITS
from gaitsig.representations import KINDS

_METHODS = {
    "svm": "linear SVM",
    "rf": "random forest",
    "euclidean": "Euclidean distance",
    "cosine": "cosine similarity",
    "speed_adjusted": "speed-adjusted cosine",
    "whitened": "whitened cosine",
}
PROTOCOLS = {
    "k_trials": "random trials are enrolled",
    "k_trials_unseen": "random trials of people whom the network never saw are enrolled",
    "other_day_unseen": "a first-day trial of people whom the network never saw is enrolled",
    "split_70_30": "70% of trials are enrolled",
    "day1": "the first day is enrolled",
    "trial1": "the first trial is enrolled",
}
PROBES_SEEN = {
    "all": "The network and its components were fitted on the probe trials too, though never on "
    "who walked them. Set data.fit_on or data.unseen_people to test on unseen trials.",
    "some": "The network and its components were fitted on some of the probe trials.",
    "none": "Neither the network nor its components saw the probe trials.",
    "unknown": "It is not known whether the network that made these signatures saw the probe "
    "trials. In the published method it does.",
}


def percent(share: float, digits: int = 1) -> str:
    return "–" if pd.isna(share) else f"{100 * share:.{digits}f}%"


def signed(value: float, digits: int = 1) -> str:
    return f"{value:+.{digits}f}".replace("-", "−")


def interval(row: Mapping[str, Any]) -> str:
    """A row's `ci_low` and `ci_high`, as percentages."""
    if pd.isna(row["ci_low"]):
        return "–"
    return f"{100 * row['ci_low']:.1f} to {percent(row['ci_high'])}"


def points(row: Mapping[str, Any]) -> str:
    """A difference in accuracy with its interval."""
    low, mid, high = (row[key] for key in ("ci_low", "difference", "ci_high"))
    span = "" if pd.isna(low) else f" ({signed(100 * low)} to {signed(100 * high)})"
    return f"{signed(100 * mid)} points{span}"


def estimate(row: Mapping[str, Any], column: str, unit: str = "", *, told: bool = False) -> str:
    """A row's value with its `ci_low` and `ci_high`; `told` says what those are."""
    value, low, high = (f"{row[k]:.2f}".replace("-", "−") for k in (column, "ci_low", "ci_high"))
    if pd.isna(row["ci_low"]):
        return "–" if pd.isna(row[column]) else value + unit
    span = f"{low} to {high}"
    return value + unit + (f", 95% interval {span}" if told else f" ({span})")


def unit(channel: str) -> str:
    return UNITS.get(channel, "").replace("deg", "°")


def amount(value: float, channel: str) -> str:
    """A difference, in its channel's unit."""
    if unit(channel) == "°":
        return f"{signed(value)}°"
    return f"{value:+.3g} {unit(channel)}".strip().replace("-", "−")


def channel(name: str, affected: bool = False) -> str:
    """`knee_flexion_l` as "left knee flexion". A user's own name stays as it is."""
    if name not in UNITS:
        return name
    sides = {"l": "affected", "r": "other"} if affected else {"l": "left", "r": "right"}
    *words, last = name.split("_")
    return " ".join([sides[last], *words] if last in sides else [*words, last])


def sample(row: Mapping[str, Any]) -> str:
    """Whom a row of changes is about."""
    if pd.isna(row["group"]):
        return "everyone"
    return row["group"] + ("" if pd.isna(row["other_group"]) else f" minus {row['other_group']}")


def p_text(p_value: float) -> str:
    if pd.isna(p_value):
        return "–"
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def p_clause(p_value: float) -> str:
    return f"p {'' if p_value < 0.001 else '= '}{p_text(p_value)}"


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def people(number: int) -> str:
    return count(number, "person", "people")


def listing(items: Iterable[object]) -> str:
    *most, last = [str(item) for item in items] or [""]
    return f"{', '.join(most)} and {last}" if most else last


def named(representation: str) -> str:
    """A representation as a sentence calls it."""
    titles = [KINDS[part].title for part in parts_of(representation) if part in KINDS]
    return " with ".join(titles) or f"the {representation} set"


def method(name: str) -> str:
    return _METHODS.get(name, name)


def enrolment(row: Mapping[str, Any]) -> str:
    """How the gallery of a row was chosen, as a clause."""
    if row["protocol"] in DRAWN:
        later = " and probes from another day" * (row["protocol"] == "other_day_unseen")
        return f"with {count(int(row['gallery_size']), 'enrolled trial')} per person{later}"
    return f"when {PROTOCOLS.get(row['protocol'], row['protocol'])}"


def covariate_name(row: Mapping[str, Any]) -> str:
    if row["form"] == "change":
        return f"change in {row['covariate']}"
    return f"speed in {row['condition_a']}" if row["covariate"] == "speed" else row["covariate"]


def capital(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]
