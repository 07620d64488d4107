"""`changed`, its p-values, the minimal detectable changes, and the intervals of distances.

A trial here has curves of 4 channels and 12 phases, and 10 further features. Everything that
varies, from people to strides, does so in a level and in five ever smaller shapes per channel, and
the channels are correlated. People differ in their slopes, in their numbers of trials and in how
variable they are. Successive strides are correlated. A few people of each cohort come back on a
new day.
"""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from gaitsig.analysis.change import (
    Baselines,
    ChangeTest,
    Enrolled,
    Measured,
    Untestable,
    from_centroid,
    judge,
    stride_noise,
)
from gaitsig.analysis.change.variation import squares
from scripts.calibrations import Claim, Study
from scripts.calibrations.cohorts import USUAL_SPEED, draw_cohort

CHANNELS, PHASES, MODES, OTHERS, RETURNING = 4, 12, 6, 10, 3
FEATURES = CHANNELS * MODES
STRIDE_SD = 0.5


def patterns(steepness: float) -> np.ndarray:
    """From independent features to flat curves. Shape k has the variance k^-steepness."""
    waves = np.cos(np.outer(range(MODES), (np.arange(PHASES) + 0.5) * np.pi / PHASES))
    waves[1:] *= np.arange(1, MODES)[:, None] ** (-steepness / 2)
    return np.kron(np.linalg.cholesky(0.7 * np.eye(CHANNELS) + 0.3).T, waves)


PATTERNS, STEEP = patterns(1), patterns(2.5)  # real days differ mostly in one or two shapes
SHIFT = 3 * (1 + np.sqrt(2) * PATTERNS[1, :PHASES])  # 6 SD of days and trials, in level and shape

CHANGED = Claim("`changed`, of a trial")
VISIT = Claim("`changed`, of a visit")
OVER_CONDITIONS = Claim("`changed`, of a visit with three conditions")
P_VALUES = {name: Claim(f"`{name}`") for name in ("p_repeats", "p_whole", "p_channels")}
DETECTABLE = {aspect: Claim(f"a change beyond `{aspect}_mdc`") for aspect in ("level", "shape")}
P_STRIDES = Claim("`p_strides`")
CHANGE_INTERVAL = Claim("interval of the distance between visits", "coverage")
TIMES_THE_NOISE = {
    times: Claim(f"interval of a reference distance of {times} × the noise", "coverage")
    for times in (0, 1, 2, 8)
}


def as_curves(features: np.ndarray, shapes: np.ndarray = PATTERNS) -> np.ndarray:
    return (features @ shapes).reshape(*features.shape[:-1], CHANNELS, PHASES)


def stride_errors(
    n: int, correlation: float, random: np.random.Generator, shapes: np.ndarray = PATTERNS
) -> np.ndarray:
    shocks = random.normal(0, STRIDE_SD, (n, FEATURES))
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return as_curves(lfilter([1], [1, -correlation], shocks, axis=0), shapes)


def error_of_mean(n: int, correlation: float) -> float:
    """The SD of each feature's mean over n strides."""
    return STRIDE_SD * np.sqrt(
        np.mean(correlation ** np.abs(np.subtract.outer(range(n), range(n))))
    )


def walked(
    labels: dict[str, Any],
    truth: np.ndarray,
    n: int,
    correlation: float,
    random: np.random.Generator,
) -> Measured:
    strides = truth + stride_errors(n, correlation, random)
    return Measured(labels, strides.mean(axis=0), n, stride_noise(strides))


def later_visit(
    people: int,
    random: np.random.Generator,
    *,
    shifted: bool = False,
    speed_step: float = 0,
    strides: tuple[int, int] = (20, 20),
    days: int = 2,
    shapes: np.ndarray = PATTERNS,
    claims: tuple[Claim, ...] = (CHANGED, VISIT),
    **design: Any,
) -> dict[Claim, Any]:
    """`strides` are those of the enrolled and of the new trials.

    `shifted` moves one channel; for `p_whole`, it moves every feature by 3 SD of days and trials.
    """
    slope = random.normal(0, 2, FEATURES + OTHERS)
    drawn = draw_cohort(people, random, features=len(slope), days=days + 1, slope=slope, **design)
    old = (drawn.labels["day"] <= days).to_numpy()
    labels = drawn.labels.assign(strides=np.where(old, *strides))
    labels["speed"] += speed_step * ~old
    values = drawn.values + speed_step * ~old[:, None] * drawn.slopes[drawn.person]
    errors = np.where(old, *(error_of_mean(n, 0.3) for n in strides))
    noisy = random.normal(values, errors[:, None])
    enrolled = Enrolled(labels, as_curves(noisy[:, :FEATURES], shapes), (noisy[:, FEATURES:],))
    test = ChangeTest(enrolled.select(old), 0.05)

    def walk(row: int, moved: Any = 0, shift: Any = 0) -> Measured:
        walked = stride_errors(strides[1], 0.3, random, shapes)
        walked += as_curves((values[row] + moved)[:FEATURES], shapes)
        walked[:, 0] += shift
        others = ((noisy[row] + moved)[FEATURES:],)
        own = {"subject": labels["subject"].iat[row], "speed": labels["speed"].iat[row]}
        return Measured(own, walked.mean(axis=0), len(walked), stride_noise(walked), others)

    outcomes = []
    for person in range(RETURNING):
        rows = random.permutation(np.flatnonzero(~old & (drawn.person == person)))
        visit, found = [walk(row, shift=shifted * SHIFT) for row in rows], {}
        with suppress(Untestable):
            verdict = test(visit[0]).row
            if shifted:
                moved = random.choice([-1.5, 1.5], len(slope))
                verdict["p_whole"] = test(walk(rows[0], moved)).row["p_whole"]
            found = {claim: verdict[name] <= 0.05 for name, claim in P_VALUES.items()}
            found[CHANGED] = verdict["changed"]
            verdict, channels = test(*visit)
            assert channels is not None
            beyond = (squares(channels.difference) > channels.detectable**2)[:, : shifted or None]
            found |= {VISIT: verdict["changed"]}
            found |= dict(zip(DETECTABLE.values(), beyond.mean(axis=1), strict=True))
        outcomes.append(found)
    return {claim: [found.get(claim, np.nan) for found in outcomes] for claim in claims}


def three_conditions(
    people: int, random: np.random.Generator, *, shifted: bool = False
) -> dict[Claim, Any]:
    """A day's conditions share that day's effect. `shifted` moves one channel in one of them."""
    drawn = draw_cohort(people, random, features=FEATURES, days=3, trials=(3, 6), speeds="one")
    condition = drawn.labels.groupby(["subject", "day"]).cumcount().to_numpy() % 3
    labels = drawn.labels.assign(condition=np.array(list("abc"))[condition], strides=20)
    own_effects = random.normal(size=(people, 3, FEATURES))
    curves = as_curves(drawn.values + own_effects[drawn.person, condition])
    old = (labels["day"] < 3).to_numpy()
    curves[~old & (condition == 0), 0] += shifted * SHIFT
    errors = as_curves(random.normal(0, error_of_mean(20, 0.3), drawn.values.shape))
    test = ChangeTest(Enrolled(labels, curves + errors).select(old), 0.05)
    trials = [
        walked(labels.iloc[row].to_dict(), curves[row], 20, 0.3, random)
        for row in np.flatnonzero(~old & (drawn.person < RETURNING))
    ]
    return {OVER_CONDITIONS: judge(trials, test, list("wxyz")).visits["changed"]}


def same_session(people: int, random: np.random.Generator, *, shift: float = 0) -> dict[Claim, Any]:
    """Only the strides vary, which is all that `p_strides` and the interval allow for."""
    levels, counts = (
        as_curves(random.normal(size=(people, FEATURES))),
        random.integers(4, 41, people),
    )
    errors = random.normal(size=(people, FEATURES)) * [[error_of_mean(n, 0.3)] for n in counts]
    names = [str(person) for person in range(people)]
    labels = pd.DataFrame({"trial_id": names, "subject": names, "strides": counts})
    enrolled = Enrolled(labels, levels + as_curves(errors))
    test, baselines = ChangeTest(enrolled, 0.05, same_day=True), Baselines(enrolled)
    levels[:, 0] += shift
    trials = [
        walked({"subject": name}, level, random.integers(4, 41), 0.3, random)
        for name, level in zip(names[:RETURNING], levels, strict=False)
    ]
    return {
        P_STRIDES: [test(trial).row["p_strides"] <= 0.05 for trial in trials],
        CHANGE_INTERVAL: [
            (baselines.distance(t, 0.05)["ci_low"] > 0) == bool(shift) for t in trials
        ],
    }


def distances(
    people: int,
    random: np.random.Generator,
    *,
    strides: int,
    correlation: float,
    power: bool = False,
) -> dict[Claim, Any]:
    """With `power`, whether the largest distance is told from 0 and from twice itself."""
    speeds = random.normal(USUAL_SPEED, 0.15, people)
    curves = as_curves(random.normal(size=(people, FEATURES)) + speeds[:, None])
    reference = Enrolled(pd.DataFrame({"subject": range(people), "speed": speeds}), curves)
    noise = error_of_mean(strides, correlation) * np.linalg.norm(PATTERNS)
    found = {}
    for times in [max(TIMES_THE_NOISE)] if power else TIMES_THE_NOISE:
        direction = as_curves(random.normal(size=FEATURES))
        truth = curves.mean(axis=0) + times * noise * direction / np.linalg.norm(direction)
        trial = walked(
            {"subject": "new", "speed": speeds.mean()}, truth, strides, correlation, random
        )
        row = from_centroid(reference, trial, 0.05)
        covered = row["ci_low"] <= times * noise <= row["ci_high"]
        narrow = row["ci_low"] > 0 and row["ci_high"] < 2 * times * noise
        found[TIMES_THE_NOISE[times]] = narrow if power else covered
    return found


def _visits(scenario: str, **design: Any) -> Study:
    known, shifted = partial(later_visit, **design), partial(later_visit, shifted=True, **design)
    return Study(
        scenario, known, "one channel moves by 6 SD (`p_whole`: all by 3 SD)", shifted, 400, 40
    )


def _distances(strides: int, correlation: float) -> Study:
    known = partial(distances, strides=strides, correlation=correlation)
    scenario = f"{strides} strides, correlated by {correlation}"
    effect = "excludes 0 and twice the truth"
    return Study(scenario, known, effect, partial(known, power=True), 600, 50)


_STEEP: dict[str, Any] = {
    "shapes": STEEP,
    "speeds": "one",
    "claims": (CHANGED, VISIT, *P_VALUES.values(), *DETECTABLE.values()),
}
STUDIES = [
    _visits("a third day at self-selected speeds"),
    _visits("a third day, 0.25 m/s off the set speeds", speeds="set", speed_step=0.25),
    _visits("5 strides after enrolling with 60", strides=(60, 5), trials=(1, 4), speeds="one"),
    _visits("steep spectra", **_STEEP),
    _visits("steep spectra, very unequal people", **_STEEP, noise_spread=0.55),
    Study(
        "a third day in three conditions",
        three_conditions,
        "one channel moves by 6 SD in one condition",
        partial(three_conditions, shifted=True),
        400,
        40,
    ),
    Study(
        "one session, 4 to 40 strides",
        same_session,
        "one channel moves by 3 SD of strides",
        partial(same_session, shift=3 * STRIDE_SD),
        400,
        40,
    ),
    *(_distances(*case) for case in ((3, 0), (5, 0.5), (12, 0.3), (60, 0.5))),
]
