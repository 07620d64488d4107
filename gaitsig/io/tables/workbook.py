"""An Excel workbook's sheets as tab-separated text, so that one set of rules reads both."""

import io
import warnings
import zipfile
from functools import partial

from gaitsig.core.errors import GaitsigError, list_some, refusing
from gaitsig.io.tables.limits import check_shape, check_size

_MOST_ROWS = 2**20  # Excel's own limit
# openpyxl passes on whatever its zip and XML parsers raise.
_refusing_damage = partial(
    refusing, "it is not a readable xlsx workbook", "Unzip it, or save it again as xlsx", Exception
)


def is_workbook(content: bytes) -> bool:
    return content[:4] == b"PK\x03\x04"


class Workbook:
    """A sheet is parsed when it is asked for. Formulas give their saved values and are not run."""

    def __init__(self, content: bytes) -> None:
        import openpyxl

        # They are about styles. catch_warnings would be tidier, but is not safe in threads.
        warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
        file = io.BytesIO(content)
        with _refusing_damage():
            with zipfile.ZipFile(file) as archive:
                check_size(sum(member.file_size for member in archive.infolist()), "it unzips to")
                if not any(name.startswith("xl/") for name in archive.namelist()):
                    raise GaitsigError(
                        f"it is a zip archive of {list_some(archive.namelist(), 3)}, and no xlsx "
                        "workbook. Unzip it, or save the recording as CSV."
                    )
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            self._sheets = {s.title: s for s in book.worksheets if s.sheet_state == "visible"}
        self.names = list(self._sheets)
        self._texts: dict[str, bytes] = {}
        if not self.names:
            raise GaitsigError("the workbook has no visible sheet. Unhide one, and save it again.")

    def find(self, name: str) -> str | None:
        """The sheet of this name, in any letter case."""
        key = name.strip().casefold()
        return next((own for own in self.names if own.strip().casefold() == key), None)

    def choose(self, name: str | None) -> str:
        """The named sheet, or else the first that is not a mere cover page beside the others."""
        if name is None or len(self.names) == 1:
            largest = max(len(self.text(own)) for own in self.names)
            return next(own for own in self.names if len(self.text(own)) >= largest / 5)
        if found := self.find(name):
            return found
        raise GaitsigError(f"it has no sheet {name!r}. {self.advice}")

    @property
    def advice(self) -> str:
        return (
            f"Choose among its sheets ({list_some(self.names, 25)}) with data.sheet=NAME, "
            "or in the manifest's column sheet."
        )

    def text(self, name: str) -> bytes:
        if name not in self._texts:
            with _refusing_damage():
                self._texts[name] = self._parse(name)
        return self._texts[name]

    def _parse(self, name: str) -> bytes:
        sheet = self._sheets[name]
        sheet.reset_dimensions()  # some writers state them wrongly
        lines: list[tuple[str, int]] = []
        width = n_filled = 0
        for row in sheet.iter_rows(values_only=True):
            # Formatting can stretch a sheet with empty cells to its last row or column.
            cells = ["" if cell is None else _quoted(" ".join(str(cell).split())) for cell in row]
            line = "\t".join(cells).rstrip("\t")
            lines.append((line, line.count("\t")))
            if line:
                width, n_filled = max(width, lines[-1][1] + 1), len(lines)
                check_shape(n_filled, width)
            if len(lines) > _MOST_ROWS:
                raise ValueError("it has more rows than a sheet can hold")
        padded = (line + "\t" * (width - 1 - n_tabs) + "\n" for line, n_tabs in lines[:n_filled])
        return "".join(padded).encode()


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell
