"""What a column's name says: its channel, its sign and its unit."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from gaitsig.core.channels import PELVIS_AND_FEET, SIDES, UNITS
from gaitsig.core.sides import SIDE_WORDS
from gaitsig.io.tables.text import compact

GRAVITY = 9.80665

# Each unit, in the spelling that `unit_key` gives: the unit it converts to, and the factor.
CONVERSIONS = {
    **dict.fromkeys(["deg", "degree", "degrees", "degs", "grad"], ("deg", 1.0)),
    **dict.fromkeys(["rad", "radian", "radians", "rads"], ("deg", 180 / math.pi)),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], ("s", 1.0)),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], ("s", 1e-3)),
    **dict.fromkeys(["us", "μs", "microseconds"], ("s", 1e-6)),
    **dict.fromkeys(["m", "meters", "metres"], ("m", 1.0)),
    **dict.fromkeys(["cm", "centimeters", "centimetres"], ("m", 1e-2)),
    **dict.fromkeys(["mm", "millimeters", "millimetres"], ("m", 1e-3)),
    "n": ("N", 1.0),
    "kn": ("N", 1e3),
    "bw": ("BW", 1.0),
    "percentbw": ("BW", 1e-2),
    "nkg": ("BW", 1 / GRAVITY),
    "nm": ("Nm", 1.0),
    "nmm": ("Nm", 1e-3),
    "nmkg": ("Nm/kg", 1.0),
    "nmmkg": ("Nm/kg", 1e-3),
    "w": ("W", 1.0),
    "wkg": ("W/kg", 1.0),
}


class Meaning(NamedTuple):
    channel: str
    sign: int = 1
    unit: str = ""  # where the file states none
    follows_knee: bool = False  # labs differ on the knee's sign, so the values must settle it
    keeps_name: bool = False  # the column also stays under its own name


Vocabulary = dict[str, Meaning]


def sided(
    name: str, stem: str, sign: int = 1, unit: str = "", *, follows_knee: bool = False
) -> Vocabulary:
    """Every spelling of `name` with a side before, between or after its words."""
    words = name.split("_")
    return {
        "".join([*words[:at], word, *words[at:]]): Meaning(
            f"{stem}_{side}", sign, unit, follows_knee
        )
        for side in SIDES
        for word in SIDE_WORDS[side]
        for at in range(len(words) + 1)
    }


def _common() -> Vocabulary:
    vocabulary = {compact(name): Meaning(name) for name in UNITS}
    # `Pelvic Rotation LT` may mean a turn to the left, so those are known by our names alone.
    for stem in (n[:-2] for n in UNITS if n.endswith("_l") and n not in PELVIS_AND_FEET):
        vocabulary |= sided(stem, stem)
    for joint in ("hip", "knee"):
        vocabulary |= sided(f"{joint}_adduction", f"{joint}_abduction", -1)
        for word, sign in {"ext": 1, "external": 1, "out": 1, "int": -1, "internal": -1}.items():
            vocabulary |= sided(f"{joint}_rotation_{word}", f"{joint}_rotation", sign)
            vocabulary |= sided(f"{joint}_{word}_rotation", f"{joint}_rotation", sign)
    vocabulary |= sided("ankle_plantarflexion", "ankle_dorsiflexion", -1)
    vocabulary |= sided("ankle_eversion", "ankle_inversion", -1)
    vocabulary |= sided("knee_angle", "knee_flexion", follows_knee=True)
    for axis in "xy":
        path = "noraxonmyomotiontrajectories"
        vocabulary[f"{path}pelvis{axis}"] = Meaning(f"pelvis_{axis}", unit="mm")
        vocabulary |= sided(f"{path}heel_{axis}", f"heel_{axis}", unit="mm")
    # Settings and saved models may name these columns as their files do.
    return {
        name: meaning._replace(keeps_name=meaning.channel in PELVIS_AND_FEET)
        for name, meaning in vocabulary.items()
    }


COMMON = _common()
CLOCK = {
    **dict.fromkeys(["time", "times", "t", "timestamp", "elapsedtime", "zeit"], Meaning("time")),
    "seconds": Meaning("time", unit="s"),
    **dict.fromkeys(["frame", "frames", "framenumber", "sample", "samples"], Meaning("frame")),
}


@lru_cache(maxsize=4096)
def unit_key(unit: str) -> str:
    """`N.mm/kg` and `(Nmm / kg)` alike become `nmmkg`."""
    unit = re.sub("Â?[°º]", "deg", unit).replace("%", "percent")
    return compact(re.sub(r"/\s*s", "pers", unit))


def recognise(name: str, vocabulary: Vocabulary) -> Meaning | None:
    """The meaning of a column's name, with the unit that ends the name if one does."""
    key = unit_key(name)
    if re.fullmatch(r"\W*t(ime)?[\W_]+s\W*", name, re.IGNORECASE):
        return Meaning("time", unit="s") if "time" in vocabulary else None
    if key in vocabulary:
        return vocabulary[key]
    for unit in filter(key.endswith, CONVERSIONS):
        meaning = vocabulary.get(key.removesuffix(unit))
        if meaning and fits(unit, meaning.channel):
            return meaning._replace(unit=unit)
    return None


def stated_unit(name: str) -> str:
    """The known unit in brackets, or after an underscore, at the end of a name."""
    found = re.search(r"(?:[(\[]([^()\[\]]+)[)\]]|_(deg|rad|ms|mm)_?)$", name, re.IGNORECASE)
    unit = unit_key(found[1] or found[2]) if found else ""
    return unit if unit in CONVERSIONS else ""


def fits(unit: str, channel: str) -> bool:
    """Whether a channel can be measured in a unit, given the body's mass."""
    kinds = {"Nm": "Nm/kg", "W": "W/kg", "N": "BW"}
    given, wanted = CONVERSIONS[unit][0], UNITS.get(channel, "s")
    return kinds.get(given, given) == kinds.get(wanted, wanted)
