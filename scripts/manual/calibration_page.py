"""Write the tables of docs/calibration.md: each claim at its worst, over all its scenarios.

python -m scripts.calibrations [NAME ...] > rates.md
python -m scripts.manual.calibration_page rates.md   # the other modules' tables stay as they are
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from scripts.calibrations import SIZES
from scripts.calibrations.__main__ import module_names, studies_of

PAGE = Path(__file__).resolve().parents[2] / "docs" / "calibration.md"
_PEOPLE = [f"{people} people" for people in SIZES]


def read_rates(printed: str) -> pd.DataFrame:
    header, *rows = (line.split("|")[1:-1] for line in printed.splitlines() if line[:1] == "|")
    return pd.DataFrame([row for row in rows if row[0] not in (header[0], "---")], columns=header)


def summary(rates: pd.DataFrame) -> str:
    header = ["claim", "stated", *_PEOPLE, "power, %", "to find"]
    rows = [header, ["---"] * len(header), *_rows(rates)]
    return "".join(f"|{'|'.join(row)}|\n" for row in rows)


def _rows(rates: pd.DataFrame) -> Iterator[list[str]]:
    above = ""
    for (claim, stated), rows in rates.groupby(["claim", "stated"], sort=False):
        shares = rows[_PEOPLE].map(lambda cell: cell.rstrip("%")).replace("no verdict", "nan")
        worst = shares.astype(float).agg("max" if stated.startswith("errs") else "min")
        cells = [f"{share:.1f}%".replace("nan%", "no verdict") for share in worst]
        powers = [cell.split("%: ", 1) for cell in rows["power at each size"] if cell]
        power, effect = min(powers, key=lambda one: _total(one[0]), default=["", ""])
        unmet = "".join(f", **{result}**" for result in rows["result"].unique() if result != "met")
        to_find = "the same" if effect and effect == above else effect
        yield [claim, stated + unmet, *cells, power, to_find]
        above = effect


def _total(power: str) -> int:
    return sum(map(int, power.split(" / ")))


def main(file: str) -> None:
    rates, page = read_rates(Path(file).read_text(encoding="utf-8")), PAGE.read_text("utf-8")
    for name in module_names():
        own = rates[rates["scenario"].isin([study.scenario for study in studies_of(name)])]
        if len(own):
            place = re.search(rf"(?s)<!-- {name} -->\n(.*?)\n#", page)
            if not place:
                sys.exit(f"{PAGE} needs a heading, and under it the line <!-- {name} -->")
            page = page[: place.start(1)] + summary(own) + page[place.end(1) :]
    PAGE.write_text(page, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
