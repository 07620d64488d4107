"""The manual's examples: `python` and `bash` blocks are run, and `sh` blocks are composed."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.commands.running import CHECKOUT, FEW_ANALYSES, QUICK, TINY_DATA, call

PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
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


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.stem)
def test_a_pages_examples_run(page, start, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(start, tmp_path / "work"))
    for command in commands("".join(blocks(page, "bash"))):
        call(Path.cwd(), *shrunk(*command))
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)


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
