"""What Vicon's two CSV layouts share: titled sections, and the section of events."""

import re
from typing import NamedTuple

import numpy as np

from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.motion_capture import gait_event
from gaitsig.io.conventions.raw import Source
from gaitsig.io.tables.numbers import to_number
from gaitsig.io.tables.text import compact

_WORDS_FIRST = re.compile(rb'[ "]*[A-Za-z]')


class Section(NamedTuple):
    title: str
    start: int  # the title's line
    stop: int | None
    lines: list[bytes]


def find_sections(source: Source) -> list[Section]:
    """A section begins at a line whose only cell is words."""
    sheet = source.sheet
    lines = list(sheet.lines())
    titles = {
        at: compact(cells[0])
        for at, line in enumerate(lines)
        if _WORDS_FIRST.match(line) and len(cells := sheet.cells(line)) == 1
    }
    stops = [*list(titles)[1:], None][: len(titles)]
    return [
        Section(title, start, stop, lines[start:stop])
        for (start, title), stop in zip(titles.items(), stops, strict=True)
    ]


def read_events(
    source: Source, sections: list[Section], start_s: float, others: set[str]
) -> list[tuple[float, str, str]]:
    """Rows of subject, context, name and seconds from the capture's start."""
    events = []
    for section in (section for section in sections if section.title == "events"):
        for number, line in enumerate(section.lines, section.start + 1):
            row = source.sheet.cells(line)
            if len(row) > 3 and row[0] not in others and (event := gait_event(row[2], row[1])):
                if np.isnan(time_s := to_number(row[3])):
                    raise GaitsigError(
                        f"line {number} holds {row[3][:40]!r}, not a time. Correct or delete it."
                    )
                events.append((round(time_s - start_s, 5), *event))
    return events
