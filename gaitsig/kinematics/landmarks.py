"""Which of a laboratory's markers lie on which landmarks of the body."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from gaitsig.core.channels import SIDES, both_sides
from gaitsig.core.sides import SIDE_WORDS
from gaitsig.kinematics.vectors import Paths, seen

# Names without their side, in order of preference; `a+b` is the point midway between two. They
# are those of Plug-in Gait, Helen Hayes, CAST, IOR, OpenSim, OpenCap, Motek, Motive, Qualisys,
# the common pose estimators, and the origins of Theia's segments.
_SIDED = {
    "asis": "asis asi ias sias eias fwt waistfront",
    "psis": "psis psi ips sips eips bwt waistback",
    "hip": "gtr troc trochanter hjc hipjc hipcentre hipcenter hip thigh4x4 gtro tro ftc gt",
    "thigh": "thi thigh lthi thigh1 th1 thighupper thighfront",
    "knee": "kne kneelat latknee kneelateral lateralknee kneeout knee fle lek lfc lfe lep lepi "
    "lknee lkn knl latcon le kjc kneejc shank4x4",
    "ankle": "ank anklelat latankle anklelateral lateralankle ankleout ankle fal lmal latmal lma "
    "lankle anl lm ajc anklejc foot4x4",
    "heel": "heel hee calc cal fcc calcaneus heelback heelbottom heeltop ca",
    "toe": "toe mt2 fm2 met2 2mt mth2 forefoot2 sm mt1+mt5 fm1+fm5 met1+met5 1mt+5mt mth1+mth5 "
    "fmh+vmh fm+vm toemed+toelat toein+toeout toetip bigtoe+smalltoe bigtoe footindex toes4x4 "
    "toes mt1 fm1 met1 1mt mt5 fm5 5mt 5meta foot",
}
_MIDLINE = {
    "sacrum": "sacr sacrum sacral vsacral ssacral sac s2 midpsis waistback",
    "pelvis": "midhip pelvis pelvis4x4",
}
_SIDE_FIRST = re.compile(r"([lr]t?|left|right)_", re.IGNORECASE)

LANDMARKS = (*both_sides(_SIDED), *_MIDLINE)
# The markers whose mean is each landmark.
Labels = Mapping[str, Sequence[str]]


def paths_of(columns: Iterable[str], values: np.ndarray) -> Paths:
    """Each marker's path, from columns named `<marker>_x`, `_y` and `_z`."""
    at = {name: index for index, name in enumerate(columns)}
    names = (name[:-2] for name in at if name.endswith("_x"))
    return {name: values[:, [at[f"{name}_{axis}"] for axis in "xyz"]] for name in names}


def label(markers: Paths, given: Labels | None = None) -> dict[str, list[str]]:
    """The markers of each landmark that was ever seen. Those `given` win over the usual names."""
    # OpenCap's skin markers (`r_knee_study`) are not to be mixed with its key points (`RKnee`).
    usual = _by_spelling([name for name in markers if name.endswith("_study")] or markers)
    labels = {}
    for landmark in LANDMARKS if markers else ():
        found = [
            [usual[s] for s in each] for each in _spellings(landmark) if usual.keys() >= {*each}
        ]
        if given and landmark in given and not absent(markers, given[landmark]):
            found = [[_named(markers, name) for name in given[landmark]]]
        if (best := fullest([_mean(markers, names) for names in found])) is not None:
            labels[landmark] = found[best]
    return labels


def locate(markers: Paths, labels: Labels) -> Paths:
    return {landmark: _mean(markers, names) for landmark, names in labels.items()}


def absent(markers: Paths, names: Iterable[str]) -> list[str]:
    return [name for name in names if not _named(markers, name)]


def between(body: Paths, stem: str) -> np.ndarray | None:
    """Midway between the left and the right one."""
    left, right = (body.get(f"{stem}_{side}") for side in SIDES)
    return None if left is None or right is None else (left + right) / 2


def pelvis_path(body: Paths) -> np.ndarray | None:
    """A point that travels with the pelvis."""
    midline = [body.get(name) for name in _MIDLINE]
    paths = [*midline, *(between(body, stem) for stem in ("psis", "asis", "hip"))]
    known = [path for path in paths if path is not None]
    known = known or [body[name] for name in both_sides(["hip"]) if name in body]
    return None if (best := fullest(known)) is None else known[best]


def fullest(paths: list[np.ndarray]) -> int | None:
    """The first path that is seen nearly as often as any."""
    counts = [seen(path).sum() for path in paths]
    return next((at for at, count in enumerate(counts) if count > 0.9 * max(counts)), None)


def _mean(markers: Paths, names: Sequence[str]) -> np.ndarray:
    return np.mean([markers[name] for name in names], axis=0, dtype=float)


@cache
def _spellings(landmark: str) -> list[list[str]]:
    if landmark in _MIDLINE:
        return [[name] for name in _MIDLINE[landmark].split()]
    stem, side = landmark.split("_")
    spellings = []
    for choice in _SIDED[stem].split():
        parts = choice.split("+")
        for word in SIDE_WORDS[side]:
            spellings.append([word + part for part in parts])
            if len(parts[0]) > 2:  # LEL is an elbow
                spellings.append([part + word for part in parts])
    return spellings


def _named(markers: Paths, name: str) -> str:
    """The marker that a user means, or ""."""
    return name if name in markers else _by_spelling(markers).get(_plain(name), "")


def _by_spelling(names: Iterable[str]) -> dict[str, str]:
    """Some programs put the person's name first, as in `Anna_LASI`."""
    last_first = list(names)[::-1]
    tails = {_plain(n.partition("_")[2]): n for n in last_first if not _SIDE_FIRST.match(n)}
    return tails | {_plain(name): name for name in last_first}


def _plain(name: str) -> str:
    """`Anna:L.Heel`, `L_calc_study` and `WaistLFront` become `lheel`, `lcalc` and `lwaistfront`."""
    plain = re.sub(r"[\W_]|study$", "", name.rpartition(":")[2].casefold())
    return re.sub(r"^waist([lr])", r"\1waist", plain)
