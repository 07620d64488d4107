"""How `embed`'s own choice does in small synthetic cohorts, enrolled on one day.

    python -m scripts.studies.small_cohorts [--cohorts 100] [--seed 0]

Cohorts are drawn from 96 simulated people with 18 angles and three speeds a day. Every
representation that needs no network is fitted on a cohort's first day. Its second day is then
matched, and so is that of 12 strangers.
"""

import argparse
import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitsig.analysis.identification import match
from gaitsig.analysis.identification.enrolment.choice import choose, choose_methods, with_safe_sum
from gaitsig.analysis.trial_index import TrialIndex, parts_of
from gaitsig.gait.quality.screening import screen_for
from gaitsig.gait.selection import Selection
from gaitsig.gait.walk import Sampling, Walk
from gaitsig.representations import KINDS
from gaitsig.representations.protocol import FitData
from gaitsig.simulation.cohort import CohortDesign, simulate_cohort

SIZES, POOL, STRANGERS = (4, 6, 8, 12, 16), 96, 12


def one_cohort(
    walks: Sequence[Walk], sampling: Sampling, size: int, random: np.random.Generator
) -> dict[str, float]:
    labels = pd.DataFrame([walk.labels for walk in walks])
    people = random.permutation(labels["subject"].unique())[: size + STRANGERS]
    known = labels["subject"].isin(people[:size]) & (labels["day"] == 1)
    new = labels["subject"].isin(people) & (labels["day"] == 2)
    enrolled, later = ([walks[row] for row in np.flatnonzero(rows)] for rows in (known, new))
    data, gallery, probes = FitData(enrolled, [True] * len(enrolled), sampling), {}, {}
    for name, kind in KINDS.items():
        if kind.suits(data):
            fitted, gallery[name] = kind.fit_transform(data)
            probes[name] = fitted.transform(later)

    index, arrays = TrialIndex.of(labels[known]), {k: t.to_numpy(float) for k, t in gallery.items()}
    choice = choose(index, choose_methods(index, arrays, with_safe_sum(arrays)).values())
    parts = {part: gallery[part] for part in parts_of(choice.representation)}
    best = match(parts, labels[known], probes, labels[new], top=1, method=choice.method)
    walker = labels["subject"][new].to_numpy()
    returning, first = np.isin(walker, people[:size]), best["subject"] == walker
    return {
        "ranked first": first[returning].mean(),
        "named and accepted": (first & best["accepted"])[returning].mean(),
        "strangers accepted": best["accepted"][~returning].mean(),
        "stated rate": best["false_accept_rate"].max(),
        "chose the sum": len(parts) > 1,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    pool = simulate_cohort(CohortDesign(n_subjects=POOL, seed=arguments.seed))
    screening, random = screen_for(pool, Selection()), np.random.default_rng(arguments.seed)
    rows = [
        {"people": size} | one_cohort(screening.walks, screening.sampling, size, random)
        for size in SIZES
        for _ in range(arguments.cohorts)
    ]
    by_size = pd.DataFrame(rows).groupby("people")
    shares = by_size.mean().assign(strangers_se=by_size["strangers accepted"].sem())
    print("Synthetic, in %:", (100 * shares).round(1).to_string(), sep="\n")


if __name__ == "__main__":
    main()
