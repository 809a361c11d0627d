"""Tables for terminals and notebooks."""

from html import escape
from typing import NamedTuple

_ROWS_AT_EACH_END = 25  # A long table is cut in the middle, to fit about a screen.


class Table(NamedTuple):
    """Rows of formatted cells under some lines of caption."""

    caption: list[str]
    header: list[str]
    rows: list[list[str]]

    def shortened(self) -> "Table":
        """Leave out the middle of a long table."""
        if len(self.rows) <= 2 * _ROWS_AT_EACH_END + 1:
            return self
        gap = ["..."] * len(self.header)
        return self._replace(
            rows=[*self.rows[:_ROWS_AT_EACH_END], gap, *self.rows[-_ROWS_AT_EACH_END:]]
        )

    def text(self) -> str:
        lines = [self.header, *self.rows] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(self.caption + ["  ".join(map(str.rjust, row, widths)) for row in lines])

    def html(self) -> str:
        def line(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        return (
            f"<p>{'<br>'.join(map(escape, self.caption))}</p>"
            f"<table><thead>{line(self.header, 'th')}</thead>"
            f"<tbody>{''.join(line(row, 'td') for row in self.rows)}</tbody></table>"
        )
