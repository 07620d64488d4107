"""From bytes to lines and cells: encodings, line ends, delimiters and spreadsheets."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from gaitsig.core.errors import GaitsigError
from gaitsig.io.limits import MAX_COLUMNS, check_shape, check_size

DELIMITERS = ("\t", ";", "|", ",")
HEAD_LINES = 300

NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_MARKS = {  # UTF-32's mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_INVISIBLE = " \t\r\n\xa0\u200b\u202f\ufeff"


@dataclass(frozen=True)
class Sheet:
    """Delimited UTF-8 text. It stays as bytes, since a large file is never split in Python."""

    content: bytes
    delimiter: str
    notes: tuple[str, ...] = ()

    @cached_property
    def head(self) -> list[list[str]]:
        """The cells of the first lines."""
        return [self.cells(line) for line in islice(self.lines(), HEAD_LINES)]

    def lines(self) -> Iterator[bytes]:
        return iter(io.BytesIO(self.content))

    def cells(self, line: bytes) -> list[str]:
        """A line's trimmed cells, without the empty ones that pad its end."""
        return trimmed(split(line.decode(), self.delimiter))

    def between(self, start: int, stop: int | None = None) -> memoryview:
        """Lines `start` up to `stop`, counted from 0, without copying them."""
        first = sum(map(len, islice(self.lines(), start)))
        last = None if stop is None else sum(map(len, islice(self.lines(), stop)))
        return memoryview(self.content)[first:last]


def open_sheet(content: bytes, encoding: str = "auto") -> Sheet:
    """Text in any common encoding, or the first sheet of an Excel workbook."""
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content)
    content, notes = to_utf8(content, encoding)
    lines = [line.decode() for line in islice(io.BytesIO(content), HEAD_LINES) if line.strip()]
    if not lines:
        raise GaitsigError("it is empty. Export it again.")
    delimiter = _delimiter(lines[-8:])
    if delimiter == " ":
        content = re.sub(rb"[ \t]+", b"\t", re.sub(rb"(?m)^[ \t#]+", b"", content))
    return Sheet(content, delimiter.replace(" ", "\t"), notes)


def to_utf8(content: bytes, encoding: str = "auto") -> tuple[bytes, tuple[str, ...]]:
    """UTF-8 whose lines end in LF or CRLF, and a note if the encoding was a guess."""
    notes: tuple[str, ...] = ()
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    chosen = marked or (_unmarked(content[:4096]) if encoding == "auto" else encoding)
    if chosen != "utf-8" or not content.isascii():
        try:
            content = content.decode(chosen).encode()
        except UnicodeError as error:
            if chosen != "utf-8" or encoding != "auto":
                raise GaitsigError(
                    f"it is not valid {chosen} text. Save it as UTF-8, or set data.encoding."
                ) from error
            content = content.decode("cp1252", errors="replace").encode()
            notes = ("text that is not UTF-8 was read as Windows-1252 (see data.encoding)",)
    start = content[:1_000_000]
    if b"\0" in start[:4096]:
        raise GaitsigError(
            "it is not text, C3D, xlsx or Parquet. Export it as one of those, such as CSV."
        )
    if re.search(rb"\r[^\n]", start):
        content = re.sub(rb"\r*\n|\r", b"\n", content)
    return (content.rstrip(b"\x1a") if content.endswith(b"\x1a") else content), notes


def split(line: str, delimiter: str) -> list[str]:
    if line.count(delimiter) > MAX_COLUMNS:
        check_shape(1, line.count(delimiter) + 1)
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line.rstrip("\r\n")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise GaitsigError(f"a line cannot be split ({error}). Check its quotes.") from error


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip(_INVISIBLE) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def compact(name: str) -> str:
    """A name without its case, spaces and punctuation, for comparing."""
    return re.sub(r"[\W_]+", "", name.casefold())


def _unmarked(start: bytes) -> str:
    """UTF-16 without a mark shows itself by a zero in every other byte."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _delimiter(lines: list[str]) -> str:
    """The one that leaves most digits in cells that are numbers."""

    def digits(delimiter: str) -> float:
        cells = (
            cell.strip(_INVISIBLE)
            for line in lines
            if delimiter in line
            for cell in (line.split() if delimiter == " " else split(line, delimiter))
        )
        count = sum(len(re.sub(r"\D", "", cell)) for cell in cells if NUMBER.fullmatch(cell))
        # Spaces also pad cells and part words, so they must win clearly.
        return (count / 1.5 if delimiter == " " else count) + 0.1 * (delimiter in lines[-1])

    return max((*DELIMITERS, " "), key=digits)


def _workbook(content: bytes) -> Sheet:
    import openpyxl

    text = io.StringIO()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            check_size(sum(member.file_size for member in archive.infolist()), "it unzips to")
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                for count, row in enumerate(sheet.iter_rows(values_only=True), 1):
                    check_shape(count, len(row))
                    writer.writerow("" if c is None else " ".join(str(c).split()) for c in row)
                if text.getvalue().strip('\t\n"'):
                    break
    except GaitsigError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise GaitsigError(
            f"it is not a readable xlsx workbook ({error}). Unzip it, or save it again."
        ) from error
    notes = ("of several sheets, the first was read",) if len(book.worksheets) > 1 else ()
    return Sheet(text.getvalue().encode(), "\t", notes)
