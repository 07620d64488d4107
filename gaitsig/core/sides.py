"""Which side of the body a channel's or a marker's name speaks of."""

import re
from collections.abc import Iterable

_WORD = re.compile(r"left|right|(?<![a-z])[lr]t?(?![a-z])", re.IGNORECASE | re.ASCII)
_INITIAL = re.compile(r"(?<![a-z])[lr]|(?-i:(?<=[a-z])[LR](?![a-z]))", re.IGNORECASE | re.ASCII)
SIDE_WORDS = {"l": ("l", "left", "lt"), "r": ("r", "right", "rt")}
_OPPOSITE = dict(zip(*SIDE_WORDS.values(), strict=True))
_OPPOSITE |= {right: left for left, right in _OPPOSITE.items()}


def side_named(word: object) -> str | None:
    """ "l" or "r" for a label such as `Left`, `L` or `rt`."""
    word = str(word).strip().casefold()
    return word[0] if word in _OPPOSITE else None


def opposite(name: str) -> str:
    """`knee_flexion_r` for `knee_flexion_l`, and `RHEE` for `LHEE`."""
    found = [*_WORD.finditer(name)][-1:] or [*_INITIAL.finditer(name)][-1:]
    return _exchanged(name, found[0]) if found else name


def _exchanged(name: str, found: re.Match[str]) -> str:
    word = _OPPOSITE[found[0].lower()]
    cased = word.upper() if found[0].isupper() else word.title() if found[0].istitle() else word
    return name[: found.start()] + cased + name[found.end() :]


def left_right_pairs(names: Iterable[str]) -> dict[str, str]:
    """Each left name with its right twin, as in `acc_left_x`, `Hip LT`, `LHEE_x` or `kneeL`."""
    spelt = {name.casefold(): name for name in names}
    pairs = {}
    for name in spelt.values():
        for found in (*_WORD.finditer(name), *_INITIAL.finditer(name)):
            if found[0][0] in "lL" and (twin := spelt.get(_exchanged(name, found).casefold())):
                pairs[name] = twin
                break
    return pairs


def twins_in(names: Iterable[str]) -> dict[str, str]:
    """`left_right_pairs`, both ways."""
    pairs = left_right_pairs(names)
    return pairs | {right: left for left, right in pairs.items()}
