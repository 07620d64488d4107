"""Building one offline page from sections, paragraphs, tables and figures. Text stays text."""

import base64
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gaitsig import __version__
from gaitsig.io.tables.writers import atomic, write_text
from gaitsig.report.style import GREY, style

SYNTHETIC = "These results come from synthetic walkers. They are no evidence about people."
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@style()
def save_figure(figure: Figure, folder: Path, name: str) -> None:
    """Write `figures/<name>.png` and `.pdf` under `folder`."""
    if (layout := figure.get_layout_engine()) is not None:
        layout.execute(figure)  # once, for both files: it costs as much as drawing
        figure.set_layout_engine(None)
    with atomic(folder / "figures" / f"{name}.png") as file:
        figure.savefig(file, dpi=200, pil_kwargs={"compress_level": 3})
    with atomic(folder / "figures" / f"{name}.pdf") as file:
        figure.savefig(file, dpi=300, metadata={"CreationDate": None})


@dataclass
class Page:
    """A page in the making. Add to it from top to bottom, then `write` it into `folder`.

    A `synthetic` page says so at its top and on each of its figures.
    """

    folder: Path
    title: str
    subtitle: str = ""
    synthetic: bool = False
    _blocks: list[dict[str, Any]] = field(default_factory=list, init=False)

    def section(self, title: str) -> None:
        """Start a section, which the page's contents list."""
        self._add("section", text=title)

    def heading(self, text: str) -> None:
        self._add("heading", text=text)

    def paragraph(self, text: str) -> None:
        self._add("paragraph", text=text)

    def note(self, text: str) -> None:
        """A paragraph set apart: a caution that bears on what surrounds it."""
        self._add("note", text=text)

    def bullets(self, items: Iterable[str]) -> None:
        self._add("bullets", lines=list(items))

    def tiles(self, figures: Mapping[str, str]) -> None:
        """A row of headline figures, each under its label."""
        self._add("tiles", figures=figures)

    def table(
        self,
        table: pd.DataFrame,
        caption: str = "",
        *,
        file: str = "",
        max_rows: int = 300,
        folded: bool = False,
    ) -> None:
        """A table. `file` names the export that holds all of it; `folded` opens on a click."""
        shown = table.head(max_rows)
        self._add(
            "table",
            caption=caption,
            file=file,
            folded=folded,
            columns=[str(name) for name in table.columns],
            numeric=[_is_numeric(column) for _, column in shown.items()],
            rows=[[format_cell(cell) for cell in row] for row in shown.itertuples(index=False)],
            n_rows=len(table),
        )

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Show a figure drawn under `style()`, and keep it as `figures/<name>.png` and `.pdf`."""
        if self.synthetic:
            figure.suptitle("Synthetic data", x=0.995, ha="right", size=7, color=GREY)
        save_figure(figure, self.folder, name)
        self.saved_figure(name, caption)

    def saved_figure(self, name: str, caption: str) -> None:
        """Show `figures/<name>.png`, which exists already."""
        png = (self.folder / "figures" / f"{name}.png").read_bytes()
        self._add("figure", png=base64.b64encode(png).decode(), name=name, caption=caption)

    def preview(self, name: str) -> None:
        """Also show here the figure that a later section adds under this name."""
        self._add("preview", name=name)

    def views(self, data: dict[str, Any], caption: str) -> None:
        """Rotatable 3D views of what `report.views` prepares."""
        self._add("views", data=data, caption=caption)

    def write(self) -> Path:
        plotly = ""
        if any(block["kind"] == "views" for block in self._blocks):
            from plotly.offline import get_plotlyjs

            plotly = get_plotlyjs()
        html = _TEMPLATES.get_template("page.html").render(
            page=self,
            blocks=self._blocks,
            warning=SYNTHETIC if self.synthetic else "",
            plotly=plotly,
            version=__version__,
        )
        write_text(self.folder / "report.html", html)
        return self.folder / "report.html"

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})


def format_cell(cell: Any) -> str:
    """Three significant digits, or all those before the point."""
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return "–"
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, float | np.floating):
        whole = abs(float(cell)) >= 99.95 or float(cell).is_integer()
        return (f"{cell:,.0f}" if whole else f"{cell:#.3g}").replace("-", "−")
    return str(cell)


def _is_numeric(column: pd.Series) -> bool:
    """Numbers, or numbers already set as text: `85.3%`, `< 0.001`, `1.2 to 3.4`."""
    if pd.api.types.is_numeric_dtype(column):
        return not pd.api.types.is_bool_dtype(column)
    cells = column.dropna().astype(str)
    figures = cells.str.fullmatch(r"([-+−–<\d.,%() ]|to|points)+").all()
    return bool(figures and not cells.str.isdigit().all())
