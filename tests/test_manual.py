"""The manual's examples: `bash`, `python` and `r` blocks are run, and `sh` blocks are composed."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
import yaml

from gaitsig.analysis.maps import make_map
from gaitsig.analysis.speed.model import held_out_errors, with_speed
from gaitsig.core.signature_table import split_signatures
from gaitsig.io.runs.signature_files import read_signatures
from scripts.manual import calibration_page
from tests.commands.running import CHECKOUT, FEW_ANALYSES, QUICK, TINY_DATA, TINY_MODEL, call
from tests.commands.test_dictionary import undescribed

PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
TUTORIAL, TREATMENT = CHECKOUT / "docs/tutorial.md", CHECKOUT / "docs/treatment.md"
SMALL_COHORT = ["simulation.n_subjects=3", "simulation.duration_s=6", "simulation.repeats=1"]
SMALL_COHORT += ["simulation.speeds=[1.2,1.6]"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def commands(block):
    for line in block.replace("\\\n", " ").splitlines():
        words = shlex.split(line.replace("python train.py", "gaitsig train"), comments=True)
        if words[:1] == ["gaitsig"]:
            yield words[1:]


def shrunk(command, *settings):
    """The same command on a small cohort and network."""
    small = {"train": QUICK, "analyze": FEW_ANALYSES, "features": FEW_ANALYSES}.get(command, [])
    if command in ("train", "features") and not any(word.startswith("data=") for word in settings):
        small = [*small, *TINY_DATA[:-1]]
    return [command, *settings, *(SMALL_COHORT if command == "simulate" else small)]


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """What the README's commands leave behind, which the other pages build on."""
    folder = tmp_path_factory.mktemp("manual")
    for command in commands("".join(blocks(PAGES[0], "bash"))):
        call(folder, *shrunk(*command))
    return folder


def run_r(page):
    if not shutil.which("Rscript"):
        pytest.skip("install R to run the manual's R code")
    code = "".join(blocks(page, "r"))
    done = subprocess.run(["Rscript", "-"], input=code, text=True, capture_output=True)
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    return done.stdout


def has_examples(page):
    return page not in (TUTORIAL, TREATMENT) and any(
        blocks(page, kind) for kind in ("bash", "python", "r")
    )


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.stem)
def test_a_pages_examples_run(page, start, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(start, tmp_path / "work"))
    for command in commands("".join(blocks(page, "bash"))) if page != PAGES[0] else ():
        call(Path.cwd(), *shrunk(*command))
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    for file in Path.cwd().glob("outputs/*/metrics.json"):
        assert not undescribed(file.parent)
    if blocks(page, "r"):
        run_r(page)


@pytest.mark.slow
def test_the_tutorial_ends_with_a_table_and_a_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    smaller = {
        "simulate": ["simulation.n_subjects=5", "simulation.duration_s=6"],
        "train": [*TINY_MODEL, *FEW_ANALYSES[:2], "analysis.identification.trees=10"],
    }
    steps = re.findall(r"^```(bash|python)\n(.*?)^```", TUTORIAL.read_text("utf-8"), re.S | re.M)
    for language, block in steps:
        if language == "python":
            exec(block, {})
            continue
        for command in commands(block):
            call(tmp_path, *command, *smaller.get(command[0], []))
    assert len(pd.read_csv("outputs/check/manifest.csv")) == 45
    changes = pd.read_csv("outputs/follow_up/changes.csv")
    assert set(changes["compared_with"]) == {"other days"}

    assert f"{changes['changed'].sum()} of 15 follow-up trials changed" in run_r(TUTORIAL)
    table = pd.read_csv("table1.csv", index_col="representation")
    assert table.index.is_unique and {"signature", "residual", "gaitprint"} <= set(table.index)
    assert (table[["people", "probes"]] == [5, 15]).all(axis=None)
    assert Path("figure1.png").stat().st_size > 20_000


@pytest.mark.slow
def test_the_second_tutorial_finds_the_treatment(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for command in commands("".join(blocks(TREATMENT, "bash"))):
        call(tmp_path, *command, *(FEW_ANALYSES[1:] if command[0] == "features" else []))
    warning, *findings, _, _ = capsys.readouterr().out.splitlines()
    assert warning.startswith("Synthetic data") and len(findings) <= 5
    assert "the treated group changed differently from the control group" in findings[0]
    assert "The treated group moved toward the reference group" in findings[2]
    assert not undescribed(tmp_path / "outputs/trial")

    exec(*blocks(TREATMENT, "python"), names := {})
    assert " ".join(capsys.readouterr().out.split()) in " ".join(
        TREATMENT.read_text("utf-8").split()
    )
    in_the_run = pd.read_csv("outputs/trial/condition_groups.csv").query(names["versus"])
    sizes = in_the_run.set_index("representation")["effect_size"]
    assert sizes["kinematics"] == pytest.approx(names["gait"].effect_size, rel=1e-4)
    assert Path("figure1.png").stat().st_size > 20_000


def test_the_other_commands_have_valid_settings(tmp_path, capsys):
    listed = [command for page in PAGES for command in commands("".join(blocks(page, "sh")))]
    for command, *settings in listed:
        if "-m" in settings:  # the first job of a sweep stands for all
            settings = [setting.split(",")[0] for setting in settings if setting != "-m"]
        call(tmp_path, command, *settings, "--cfg", "job")
        assert f"command: {command}" in capsys.readouterr().out
    assert listed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles}


def test_the_index_lists_every_page():
    listed = re.findall(
        r"^\| \[.+?\]\((.+?)\)", (CHECKOUT / "docs/index.md").read_text("utf-8"), re.M
    )
    assert sorted([*listed, "index.md"]) == sorted(page.name for page in PAGES[1:])


def test_the_configuration_page_gives_the_true_defaults(tmp_path, capsys):
    call(tmp_path, "train", "--cfg", "job")
    defaults = pd.json_normalize(yaml.safe_load(capsys.readouterr().out)).iloc[0]
    text = (CHECKOUT / "docs/configuration.md").read_text("utf-8")
    stated = dict(re.findall(r"^\| `([\w.]+)` \| (.+?) \|", text, re.M))
    assert stated.pop("model") == "`lstm`"
    for key, words in stated.items():
        if defaults[key] is not None:  # the page says in words what null means
            assert yaml.safe_load(words.strip("`").replace(",", "")) == defaults[key], key

    reading = yaml.safe_load((CHECKOUT / "configs/data/reading.yaml").read_text("utf-8"))
    elsewhere = {"data.source", *(f"data.{key}" for key in reading)}
    covered = defaults.filter(regex=r"^(data|model|batches|signature)\.[a-z]\w*$").index
    assert set(covered) - elsewhere <= set(stated)


def test_the_calibration_page_gives_each_claim_at_its_worst():
    printed = """\
|claim|scenario|stated|10 people|14 people|35 people|cohorts|power at each size|result|
|---|---|---|---|---|---|---|---|---|
|a test|even|errs 5%|9.0%|no verdict|4.0%|400|90 / 95 / 100%: 1 SD|MISSED|
|an interval|even|covers 95%|99.0%|no verdict|100.0%|400||met|
|a test|uneven|errs 5%|3.0%|5.0%|10.0%|400|20 / 40 / 60%: 2 SD|met|
|an interval|uneven|covers 95%|93.0%|no verdict|96.0%|400||met|
"""
    assert calibration_page.summary(calibration_page.read_rates(printed * 2)).splitlines()[2:] == [
        "|a test|errs 5%, **MISSED**|9.0%|5.0%|10.0%|20 / 40 / 60|2 SD|",
        "|an interval|covers 95%|93.0%|no verdict|96.0%|||",
    ]


def test_the_published_speed_model_predicts_as_the_validation_page_says(reference):
    files = reference / "emory/signatures_3d.mat", reference / "emory/trials.csv"
    labels, curves = split_signatures(read_signatures(*files))
    trials = with_speed(labels, make_map(curves[:, :10].reshape(len(curves), -1)))
    mean = held_out_errors(trials).filter(like="error").mean()
    assert mean["error_nearest_speed"] < mean["error"] < mean["error_person_mean"]
