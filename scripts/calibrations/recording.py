"""The warnings that recording goes with person or group, and exclusions or flips with group."""

from functools import partial

import numpy as np
import pandas as pd

from gaitsig.gait.quality.confounds import (
    FALSE_ALARMS,
    UNEVEN_EXCLUSIONS,
    confounds,
    exclusions_by_group,
    flips_by_group,
)
from scripts.calibrations import Claim, Study

CONFOUND = Claim("warning of a confound", alpha=FALSE_ALARMS)
EXCLUSIONS = Claim("warning of uneven exclusions", alpha=UNEVEN_EXCLUSIONS)
FLIPS = Claim("warning that inverted channels go with group", alpha=UNEVEN_EXCLUSIONS)


def recorded(people, random, linked=False):
    """Each person has one sampling rate and their own risk of exclusion. Lengths vary by trial."""
    person = np.repeat(np.arange(people), random.integers(4, 11, people))
    patient = np.arange(people) < round(0.4 * people)
    fast = random.random(people) < (0.1 + 0.8 * patient if linked else 0.5)
    risk = random.beta(1 + 4 * linked * patient, 6)
    trials = {
        "subject": person,
        "group": patient[person],
        "rate_hz": np.where(fast, 200, 100)[person],
        "duration_s": random.lognormal(3, 0.5, len(person)),
        "status": np.where(random.random(len(person)) < risk[person], "excluded", "ok"),
    }
    table = pd.DataFrame(trials)
    links = {(link["aspect"], link["goes_with"]) for link in confounds(table)}
    return {
        CONFOUND: bool(links - {("rate_hz", "subject")}),  # that one is true in every cohort
        EXCLUSIONS: exclusions_by_group(table)["uneven"],
    }


def worn(people, random, linked=False):
    """A sensor put on upside down stays so for the day. Patients have fewer trials."""
    patient = np.arange(people) < round(0.4 * people)
    person = np.repeat(np.arange(people), 2)  # of each day
    flipped = random.random(len(person)) < random.beta(1 + 6 * linked * patient, 4)[person]
    day = np.repeat(np.arange(len(person)), random.integers(1, np.where(patient, 4, 8)[person]))
    trials = {
        "subject": person[day],
        "group": patient[person[day]],
        "codes": np.where(flipped[day], "sign_flipped", ""),
    }
    return {FLIPS: flips_by_group(pd.DataFrame(trials)).get("uneven", False)}


STUDIES = [
    Study(
        "recording and exclusions unrelated to group",
        recorded,
        "rates 9 to 1; three times the exclusions",
        partial(recorded, linked=True),
        cohorts=400,
        power_cohorts=30,
    ),
    Study(
        "sensors inverted for a day, in both groups alike",
        worn,
        "on 64% of days against 20%",
        partial(worn, linked=True),
        cohorts=400,
    ),
]
