"""How often `gaitsig embed` flags a later visit, by the size of a known change. All synthetic.

    python scripts/change_study.py FOLDER [key=value ...]

It enrols 30 people on two days. Each then comes back on further days, unchanged or with less left
knee flexion in mid-swing.
"""

import argparse
import subprocess
import sys
from itertools import product
from pathlib import Path

import pandas as pd

from gaitsig.core.channels import CONTACTS, KINEMATICS_3D
from gaitsig.simulation.cohort import CohortDesign, JointChange, simulate_trial

DESIGN = CohortDesign(n_subjects=30, speeds=(1.0, 1.4), duration_s=12)
CHANNEL = "knee_flexion_l"
SIZES_DEG = (0, 0, 0, 0, 0, 5, 10, 15, 20)  # a visit each, from the third day on


def gaitsig(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "gaitsig", *arguments], check=True, stdout=sys.stderr)


def write_visits(folder: Path) -> Path:
    folder.mkdir(parents=True)
    rows = []
    for subject, (day, size) in product(range(1, DESIGN.n_subjects + 1), enumerate(SIZES_DEG, 3)):
        change = JointChange(CHANNEL, -size) if size else None
        trial, _ = simulate_trial(DESIGN, subject, day, 1 + subject % 2, change=change)
        file = f"{trial.labels['trial_id']}.parquet"
        trial.signals[[*KINEMATICS_3D, *CONTACTS]].to_parquet(folder / file)
        rows.append(trial.labels | {"file": file, "rate_hz": trial.rate_hz, "size_deg": size})
    pd.DataFrame(rows).to_csv(folder / "trials.csv", index=False)
    return folder / "trials.csv"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    arguments, overrides = parser.parse_known_args()
    run, new = arguments.folder / "run", arguments.folder / "new"
    manifest = write_visits(arguments.folder / "visits")
    design = {"n_subjects": DESIGN.n_subjects, "duration_s": DESIGN.duration_s}
    design["speeds"] = list(DESIGN.speeds)
    settings = [f"data.simulation.{key}={value}" for key, value in design.items()]
    settings += ["features.sets=[]", "analysis.identification.methods=[cosine]", *overrides]
    gaitsig("train", *settings, "analysis.report=false", f"output_dir={run}")
    gaitsig("embed", f"run={run}", f"data.manifest={manifest}", f"output_dir={new}")

    changes = pd.read_csv(new / "changes.csv").merge(pd.read_csv(manifest), on="trial_id")
    changes["attributed"] = changes["changed"] & (changes["channel"] == CHANNEL)
    changes["by_strides_alone"] = changes["p_strides"] <= 0.05
    counts = changes.groupby("size_deg")[["changed", "attributed", "by_strides_alone"]].sum()
    print("Synthetic data: no evidence about people.")
    print(counts.assign(visits=changes["size_deg"].value_counts()).to_string())


if __name__ == "__main__":
    main()
