"""Draw the manual's pictures into docs/images.

python -m scripts.manual.pictures diagrams
python -m scripts.manual.pictures tutorial FOLDER   # follows it there; needs R and Chromium
python -m scripts.manual.pictures treatment FOLDER  # follows the second tutorial there
python -m scripts.manual.pictures signatures RUN    # the README's

That RUN is from `gaitsig train data=files data.manifest=$GAITSIG_REFERENCE_DATA/hamner/trials.csv`.
"""

import argparse
import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch
from mpl_toolkits.mplot3d.art3d import Line3DCollection
from PIL import Image

from gaitsig.io.runs.folder import RunFolder
from gaitsig.report.results import Results, rows_where
from gaitsig.report.sections.signatures import draw_loops
from gaitsig.report.style import BLUE, GREY, INK, ORANGE, SPEED_COLOURS, as_percent, look, style
from gaitsig.representations import CONTROLS

DOCS = Path(__file__).resolve().parents[2] / "docs"
IMAGES = DOCS / "images"
WASH, PALE_BLUE, PALE_ORANGE = "#eef1f5", "#dcecf7", "#fbe6d8"


def diagrams() -> None:
    settings = {"svg.fonttype": "none", "svg.hashsalt": "", "font.family": "sans-serif"}
    with mpl.rc_context(settings | {"font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"]}):
        for name, figure in {"pipeline": _pipeline(), "gallery": _gallery()}.items():
            figure.savefig(IMAGES / f"{name}.svg", metadata={"Date": None, "Creator": None})


def _canvas(width: float, height: float) -> tuple[Figure, Axes]:
    """In points, from the top left. Narrow enough to read on a phone."""
    figure = Figure(figsize=(width / 72, height / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    return figure, axes


def _text(axes: Axes, x: float, y: float, text: str, **looks: object) -> None:
    axes.text(x, y, text, **{"ha": "center", "va": "center", "size": 10, "color": INK} | looks)


def _pipeline() -> Figure:
    figure, axes = _canvas(400, 400)

    def box(x: float, y: float, width: float, colour: str, title: str, *lines: str) -> None:
        size = width, 26 + 13 * len(lines)
        corner = x - width / 2, y
        axes.add_patch(
            FancyBboxPatch(corner, *size, "round,pad=0,rounding_size=5", lw=0, fc=colour)
        )
        _text(axes, x, y + 13, title, weight="bold")
        for number, line in enumerate(lines):
            _text(axes, x, y + 27 + 13 * number, line, size=9.5)

    def arrow(x: float, y: float, length: float = 18) -> None:
        head = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 1, "shrinkB": 1}
        axes.annotate("", (x, y + length), (x, y), arrowprops=head)

    box(200, 6, 388, WASH, "Recordings and a manifest", "C3D, OpenSim, Vicon, Visual3D, CSV, …")
    arrow(200, 45)
    box(200, 63, 388, PALE_BLUE, "Read and check (inspect)", "gaps, gait events, phase, quality")
    for x, *words in [
        (68, "Signature", "train a network", "PCA of its state", "phase average"),
        (200, "Controls", "untrained network", "mean cycle, posture", "residual, covariance"),
        (332, "Features", "times and lengths", "joint peaks", "nonlinear measures"),
    ]:
        arrow(x, 102)
        box(x, 120, 124, PALE_BLUE, *words)
        arrow(x, 185)
    analyses = (
        "identification, groups, conditions and reliability, for all three;",
        "the map and speed",
    )
    box(200, 203, 388, PALE_BLUE, "Analyse (the end of train, or analyze)", *analyses)
    arrow(200, 255)
    box(200, 273, 388, WASH, "Run folder", "report.html, tables, figures, model.pt")
    arrow(299, 312, 30)
    box(80, 342, 148, WASH, "A later visit", "new recordings with", "the same channels")
    axes.annotate("", (204, 368), (154, 368), arrowprops={"arrowstyle": "-|>", "color": GREY})
    box(
        299,
        342,
        190,
        PALE_ORANGE,
        "Compare (embed)",
        "Who is this walker?",
        "Has their gait changed?",
    )
    return figure


def _gallery() -> Figure:
    figure, axes = _canvas(400, 190)
    trial = np.tile(np.arange(6), (4, 1))
    protocols = {
        ("k_trials", "k at random (here 2)"): np.random.default_rng(3).permuted(trial, axis=1) < 2,
        ("day1", "the first day"): trial < 3,
        ("trial1", "the first trial"): trial < 1,
    }
    gallery = {"marker": "s", "s": 110, "color": BLUE, "lw": 0}
    probe = {"marker": "o", "s": 80, "fc": "white", "ec": ORANGE, "lw": 1.6}
    y = 78 + 20 * np.arange(4)[:, None] + 0 * trial
    for name, row in zip("ABCD", y[:, 0], strict=True):
        _text(axes, 24, row, name)
    _text(axes, 24, 58, "person", size=9)
    for index, ((name, meaning), enrolled) in enumerate(protocols.items()):
        middle = 104 + 118 * index
        x = middle + 15 * (trial - 2.5) + np.where(trial < 3, -4, 4)
        _text(axes, middle, 16, name, weight="bold")
        _text(axes, middle, 32, meaning, size=9.5)
        _text(axes, middle - 26, 58, "day 1", size=9)
        _text(axes, middle + 26, 58, "day 2", size=9)
        axes.scatter(x[enrolled], y[enrolled], **gallery)
        axes.scatter(x[~enrolled], y[~enrolled], **probe)
    for x0, marker, meaning in [
        (28, gallery, "gallery: walker known"),
        (200, probe, "probe: walker to be named"),
    ]:
        axes.scatter(x0, 171, **marker)
        _text(axes, x0 + 12, 171, meaning, ha="left")
    return figure


def _follow(page: str, folder: Path, *, done: bool = False) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    text = (DOCS / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```(bash|python|r)\n(.*?)^```", text, re.S | re.M)
    programs = {"bash": ["bash", "-e"], "python": [sys.executable]}
    steps = [(programs[kind], code) for kind, code in blocks if kind in programs and not done]
    if r_code := "".join(code for kind, code in blocks if kind == "r"):
        steps.append((["Rscript", "-"], r_code))
    for program, code in steps:
        subprocess.run(program, input=code, text=True, cwd=folder, check=True)


def treatment(folder: Path) -> None:
    _follow("treatment.md", folder)
    _save_small((folder / "figure1.png").read_bytes(), "treatment")


def tutorial(folder: Path) -> None:
    """If the folder holds the tutorial's runs already, only the R code is run again."""
    from playwright.sync_api import sync_playwright

    _follow("tutorial.md", folder, done=(folder / "outputs/follow_up").exists())
    _save_small((folder / "figure1.png").read_bytes(), "tutorial")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1120, "height": 720}, device_scale_factor=1.25)
        page.goto((folder / "outputs/baseline/report.html").resolve().as_uri(), timeout=0)
        _save_small(page.screenshot(timeout=0), "report")


@style()
def signatures(run: Path) -> None:
    results = Results(RunFolder.open(run))
    figure = Figure(figsize=(9, 2.9), layout="constrained")
    left = figure.add_subplot(1, 3, 1, projection="3d", title="One loop per trial")
    middle = figure.add_subplot(1, 3, 2, title="The map: one line per person")
    right = figure.add_subplot(1, 3, 3, title="Identification, with the controls")

    loops = np.concatenate([results.curves[:, :3], results.curves[:, :3, :1]], axis=2).mT
    lines = Line3DCollection(loops, array=results.speeds, cmap=SPEED_COLOURS, linewidth=0.7)
    draw_loops(left, lines, loops, first=1)

    points = results["map"][["mds1", "mds2"]].to_numpy()
    by_speed, people = np.argsort(results.speeds), results.people[0]
    for person in np.unique(people):
        middle.plot(*points[by_speed][people[by_speed] == person].T, color="#aab3bd", linewidth=0.9)
    dots = middle.scatter(*points.T, c=results.speeds, cmap=SPEED_COLOURS, s=20, zorder=3)
    middle.set(xlabel="mds1", ylabel="mds2", xticks=[], yticks=[])
    figure.colorbar(dots, label="speed (m/s)", shrink=0.7, aspect=25)

    accuracy = rows_where(results["identification"], protocol="k_trials", method="svm")
    present = [name for name in CONTROLS if name in set(accuracy["representation"])]
    for index, name in enumerate(["signature", *present]):
        own = rows_where(accuracy, representation=name)
        right.plot(
            "gallery_size", "accuracy", data=own, label=name, zorder=9 - index, **look(index)
        )
        if name == "signature":
            band = own["ci_low"], own["ci_high"]
            right.fill_between(own["gallery_size"], *band, color=BLUE, alpha=0.1, linewidth=0)
    right.set(xlabel="enrolled trials per person", xticks=accuracy["gallery_size"].unique())
    as_percent(right, "accuracy")
    right.legend(loc="lower right")
    if results.synthetic:
        figure.suptitle("Synthetic data")

    png = io.BytesIO()
    figure.savefig(png, dpi=150, bbox_inches="tight", pad_inches=0.15)
    _save_small(png.getvalue(), "signatures")


def _save_small(png: bytes, name: str) -> None:
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.thumbnail((1400, 1400), Image.Resampling.LANCZOS)
    image.quantize(256, dither=Image.Dither.NONE).save(IMAGES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    pictures = {one.__name__: one for one in (diagrams, tutorial, treatment, signatures)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("pictures", choices=pictures)
    parser.add_argument("folder", type=Path, nargs="*")
    options = parser.parse_args()
    pictures[options.pictures](*options.folder)
