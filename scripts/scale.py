"""Stage times and peak memory of the whole main job on a synthetic cohort of NONAN's size.

    python scripts/scale.py FOLDER --trials 621 [key=value ...]

It writes zips of the needed columns into FOLDER (about 3 GB for 621 trials, and as much again for
the cache), then trains on them from a cold cache.
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import psutil

GAITSIG = [sys.executable, "-m", "gaitsig"]
TRIALS_A_PERSON = 18


def simulate(root: Path, n_trials: int) -> None:
    people = math.ceil(n_trials / TRIALS_A_PERSON)
    design = f"n_subjects={people} n_days=2 repeats=9 speeds=null duration_s=240".split()
    settings = ["format=nonan", "columns=needed", *(f"simulation.{key}" for key in design)]
    subprocess.run([*GAITSIG, "simulate", *settings, f"output_dir={root}"], check=True)

    # As in the release, the last person may lack some trials.
    last = max(root.rglob("S[0-9]*.zip"))
    whole = last.rename(last.with_suffix(".whole"))
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(last, "w") as target:
        for member in source.infolist()[: n_trials - (people - 1) * TRIALS_A_PERSON]:
            target.writestr(member, source.read(member))
    whole.unlink()


def peak_memory_gb(command: list[str]) -> float:
    """Run a command, adding up the resident memory of its processes twice a second.

    Looking more often would slow it down. The largest single process is known exactly.
    """
    process, peak = psutil.Popen(command), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.5)
    if process.returncode:
        sys.exit(process.returncode)
    largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return max(peak, largest * (1 if sys.platform == "darwin" else 1024)) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trials", type=int, default=621)
    arguments, overrides = parser.parse_known_args()
    data, run = arguments.folder / "nonan", arguments.folder / "run"
    if not data.exists():
        simulate(data, arguments.trials)
    places = {"data.root": data, "output_dir": run}
    places |= {"data.cache_dir": run / "cache", "checkpoint_dir": run / "checkpoints"}
    settings = ["data=nonan", *(f"{key}={path}" for key, path in places.items()), *overrides]
    peak = peak_memory_gb([*GAITSIG, "train", *settings])

    metrics = json.loads((run / "metrics.json").read_text(encoding="utf-8"))
    print(f"{metrics['data']['n_trials']} synthetic trials, {metrics['training']['steps']} steps")
    for stage, seconds in metrics["seconds"].items():
        print(f"{stage:<16}{seconds:8.1f} s")
    print(f"{'peak memory':<16}{peak:8.2f} GB")


if __name__ == "__main__":
    main()
