"""The whole main job against an earlier commit, on the same synthetic NONAN zips.

    python -m scripts.benchmarks.job NEW_FOLDER [--against 900f695] [--rounds 4] [key=value ...]

Run it in a git checkout with the `benchmark` extra, on an otherwise idle machine. In each round the
earlier commit runs one job, and then the working tree. Each starts with no cached trials and no
compiled kernels. Settings go to both. A machine's speed drifts, so the verdict is on all rounds.
"""

import argparse
import math
import os
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pandas as pd

from gaitsig.core.parallel.cores import available_cores
from gaitsig.io.runs.folder import RunFolder
from gaitsig.simulation.cohort import CohortDesign
from gaitsig.simulation.export import Layout, export_cohort
from scripts.benchmarks import CHECKOUT, EARLIER, unpack

TRIALS_PER_PERSON = 18
ALLOWED = 1.2  # times as long as the earlier commit
WHOLE = "whole command"


def simulate(root: Path, n_trials: int, duration_s: float) -> None:
    people = math.ceil(n_trials / TRIALS_PER_PERSON)
    design = CohortDesign(n_subjects=people, repeats=9, speeds=None, duration_s=duration_s)
    export_cohort(design, root, Layout(format="nonan", columns="needed"))

    # As in the release, the last person may lack some trials.
    last = max(root.rglob("S[0-9]*.zip"))
    whole = last.rename(last.with_suffix(".whole"))
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(last, "w") as target:
        for member in source.infolist()[: n_trials - (people - 1) * TRIALS_PER_PERSON]:
            target.writestr(member, source.read(member))
    whole.unlink()


def train(code: Path, home: Path, settings: list[str]) -> dict[str, float]:
    """The seconds of each stage, and of the whole command. `home` gets the run and its caches."""
    home.mkdir()
    environment = {"PYTHONPATH": str(code), "NUMBA_CACHE_DIR": str(home / "kernels")}
    command = [sys.executable, str(code / "train.py"), *settings, "output_dir=job"]
    started = time.perf_counter()
    subprocess.run(command, cwd=home, env=os.environ | environment, stdout=sys.stderr, check=True)
    return RunFolder(home / "job").metrics["seconds"] | {WHOLE: time.perf_counter() - started}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--against", default=EARLIER, help="a commit")
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--trials", type=int, default=62)
    parser.add_argument("--seconds", type=float, default=240, help="of each trial")
    arguments, overrides = parser.parse_known_args()
    if (folder := arguments.folder.resolve()).exists():
        parser.error(f"{folder} exists. Name a new folder, so that the caches are cold.")
    if arguments.rounds < 1:
        parser.error("--rounds must be 1 or more.")
    simulate(root := folder / "nonan", arguments.trials, arguments.seconds)
    settings = ["data=nonan", f"data.root={root}", "trainer.max_steps=400", *overrides]

    earlier = unpack(arguments.against, folder / "code")
    olds, news = [], []
    for number in range(arguments.rounds):
        olds.append(train(earlier, folder / f"old{number}", settings))
        news.append(train(CHECKOUT, folder / f"new{number}", settings))

    before, now = pd.DataFrame(olds), pd.DataFrame(news)
    print(f"{arguments.trials} synthetic trials on {available_cores()} cores; mean seconds")
    stages = pd.DataFrame({arguments.against: before.mean(), "now": now.mean()})
    print(stages.round(1).to_string(na_rep=""))
    ratio = now[WHOLE].mean() / before[WHOLE].mean()
    rounds = ", ".join(f"{each:.2f}" for each in now[WHOLE] / before[WHOLE])
    verdict = "met" if ratio <= ALLOWED else "MISSED"
    print(f"{ratio:.2f} times as long (by round: {rounds}); at most {ALLOWED}: {verdict}")
    sys.exit(int(ratio > ALLOWED))


if __name__ == "__main__":
    main()
