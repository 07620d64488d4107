"""The NONAN GaitPrint release (Wiles et al. 2023), as downloaded: zipped or not."""

import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from gaitsig.core.channels import CHANNEL_SETS, UNITS
from gaitsig.core.cohort import Cohort, Recording
from gaitsig.core.errors import GaitsigError, refusing
from gaitsig.core.trial import Trial
from gaitsig.io.cache import Cached
from gaitsig.io.conventions.options import ReadOptions
from gaitsig.io.conventions.raw import Source
from gaitsig.io.datasets.nonan_metadata import Metadata, failed_flags, is_metadata
from gaitsig.io.reading import naming, parse
from gaitsig.io.tables.limits import check_size, read_file

_TRIAL = re.compile(r"S(\d+)_G(\d+)_D(\d+)_B(\d+)_T(\d+)\.csv", re.IGNORECASE)
# These hold files that are named like trials and are not.
_DERIVED = re.compile(r"spatiotemporal|template.?scripts|__MACOSX|(^|/)\.\w", re.IGNORECASE)
_SPEED_SPAN_S = 2.0  # long enough to cut across the pelvis's sway, short against the track's bends
_ZIP_ERRORS = zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError, KeyError
_DAMAGED = "the zip is damaged or incomplete", "Download it again"


class ReleaseFile(NamedTuple):
    """A file on disk, or a member of a zip. Members are read in memory, never extracted."""

    path: Path
    member: str = ""

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member.replace("\\", "/")).name or self.path.name

    def read(self) -> bytes:
        """Of a member, no more than it declares, whatever is inside."""
        if not self.member:
            return read_file(self.path)
        with refusing(*_DAMAGED, *_ZIP_ERRORS), zipfile.ZipFile(self.path) as archive:
            check_size(size := archive.getinfo(self.member).file_size, "it unzips to")
            with archive.open(self.member) as file:
                content = file.read(size + 1)
            if len(content) != size:
                raise zipfile.BadZipFile(f"{self.member} does not match its stated size")
        return content


def read_nonan(
    root: str | Path,
    *,
    options: ReadOptions | None = None,
    cache_dir: Path | None = None,
    keep: Sequence[str] | None = None,
) -> Cohort:
    """Every trial under `root`, with its metadata. Each is read when it is used.

    Args:
        root: The folder of `S###.zip` files or their contents, at any depth.
        options: Reading settings, which the release itself does not need.
        cache_dir: Where to keep parsed trials. By default nothing is kept.
        keep: Names or globs of columns to parse beyond the standard channels.
    """
    root, options = Path(root).expanduser(), options or ReadOptions()
    damaged: list[Recording] = []
    trials: dict[tuple[int, ...], ReleaseFile] = {}
    metadata = Metadata()
    for file in _files(root, damaged):
        if match := _TRIAL.fullmatch(file.name):
            person, group, *session = map(int, match.groups())
            trials.setdefault((group, person, *session), file)
        elif is_metadata(file.name):
            with naming(file):
                metadata.add(file.name, file.read())
    if not trials and not damaged:
        raise GaitsigError(
            f"{root} holds no NONAN GaitPrint trials. Download the S###.zip files of figshare "
            "collection 6415061 (https://doi.org/10.6084/m9.figshare.c.6415061), or of articles "
            "29371796 and 27815034, into that folder, or name theirs with data.root=DIR. If they "
            "came in one large zip, unzip that once."
        )
    # Standard channels are always parsed, so a sweep over channel sets shares its cache entries.
    extra = sorted({name for name in keep or () if name not in {*UNITS, *CHANNEL_SETS, "auto"}})
    recordings = []
    for key, file in sorted(trials.items()):
        labels = _labels(*key)
        labels |= {name: value for name, value in metadata.of(key).items() if name not in labels}
        read = partial(_read, file, options, extra)
        cached = Cached(read, cache_dir, str(file), (file.path,), (file.member, options, extra))
        recordings.append(
            Recording(labels, str(file), partial(_flag, cached, failed_flags(labels)))
        )
    return Cohort([*recordings, *damaged], synthetic=(root / "SYNTHETIC.txt").is_file())


def _files(root: Path, damaged: list[Recording]) -> Iterator[ReleaseFile]:
    """Loose files, which are quicker to read, then zips' members. Bad zips go to `damaged`."""
    found = (
        Path(folder, name) for folder, _, names in os.walk(root, followlinks=True) for name in names
    )
    paths = sorted(p for p in found if not _DERIVED.search(p.relative_to(root).as_posix()))
    yield from (ReleaseFile(path) for path in paths)
    for path in (path for path in paths if path.suffix.lower() == ".zip"):
        try:
            with naming(path), refusing(*_DAMAGED, *_ZIP_ERRORS), zipfile.ZipFile(path) as archive:
                members = sorted(archive.namelist())
        except GaitsigError as error:
            labels = {"trial_id": path.relative_to(root).as_posix(), "subject": path.stem}
            damaged.append(Recording(labels, str(path), partial(_refuse, str(error))))
        else:
            yield from (ReleaseFile(path, name) for name in members if not _DERIVED.search(name))


def _labels(group: int, person: int, day: int, block: int, trial: int) -> dict[str, object]:
    subject = f"S{person:03d}_G{group:02d}"
    return {
        "trial_id": f"{subject}_D{day:02d}_B{block:02d}_T{trial:02d}",
        "subject": subject,
        "group": f"G{group:02d}",
        "day": day,
        "block": block,
        "trial": trial,
    }


def _read(file: ReleaseFile, options: ReadOptions, keep: list[str]) -> Trial:
    with naming(file):
        trial = parse(Source(file.read(), options, keep))
    trial = replace(trial, source=str(file), format="nonan")
    if (speed := _speed(trial)) is None:
        return replace(trial, notes=(*trial.notes, "there is no pelvis path to give a speed"))
    notes = (*trial.notes, "speed was measured from the pelvis path")
    return replace(trial, labels={"speed": speed}, notes=notes)


def _speed(trial: Trial) -> float | None:
    """The median over short spans, which a stop or a jump of the path does not move."""
    path = trial.signals.reindex(columns=["pelvis_x", "pelvis_y"]).to_numpy(float)
    span = round(_SPEED_SPAN_S * trial.rate_hz)
    speeds = np.hypot(*(path[span:] - path[:-span]).T) * trial.rate_hz / span
    speeds = speeds[np.isfinite(speeds)]
    return round(float(np.median(speeds)), 4) or None if len(speeds) else None


def _flag(read: Cached, warnings: tuple[str, ...]) -> Trial:
    trial = read()
    return replace(trial, warnings=trial.warnings + warnings)


def _refuse(message: str) -> Trial:
    raise GaitsigError(message)
