"""Where a table's bars are: which row begins them, and which column holds what."""

from collections import Counter
from dataclasses import dataclass

from rangevol._common.columns import PRICES
from rangevol._errors import DataError
from rangevol._files import numbers
from rangevol._files.cells import Rows
from rangevol._files.layout import blocks, header, headerless
from rangevol._files.layout.blocks import Block
from rangevol._files.layout.names import TIMES
from rangevol._files.overrides import Overrides

HEAD_ROWS = 300
_ROWS_COUNTED = 40


@dataclass(frozen=True)
class Layout:
    """The blocks, the first row of data, the fields in a row, and the first rows with numbers."""

    blocks: list[Block]
    start: int
    width: int
    sample: Rows

    def positions(self, roles: tuple[str, ...] | None = None) -> list[int]:
        pairs = (pair for block in self.blocks for pair in block.positions.items())
        return sorted({position for role, position in pairs if roles is None or role in roles})

    def other_cells(self) -> list[str]:
        """A sample of the cells that are neither prices nor times."""
        used = set(self.positions((*PRICES, *TIMES, "symbol")))
        return [text for row in self.sample for at, text in enumerate(row) if at not in used]


def fitness(rows: Rows, overrides: Overrides) -> tuple[int, int]:
    """How much these rows look like a table of bars: (0, 0) if not at all."""
    named = max((header.score(row, overrides) for row in rows if len(row) > 1), default=0)
    return named, 0 if named else sum(
        headerless.is_bar(row, overrides) for row in rows[-_ROWS_COUNTED:]
    )


def find(rows: Rows, overrides: Overrides, notes: list[str]) -> Layout:
    """Lay out a table from its first rows."""
    found = header.find(rows, overrides)
    start = headerless.first_bar(rows, overrides)
    if found and start is not None and sum(map(bool, found.headings)) == 1:
        found = None  # A title, such as "Close".
    start = found.start if found else start
    if start is None:
        raise headerless.refusal(rows)
    sample = [row for row in rows[start:] if any(map(numbers.is_number, row))]
    sample = sample or [row for row in rows[start:] if any(row)]
    if not sample:
        raise DataError("there are no bars below the header")
    widths = Counter(map(len, sample))
    width = max(widths, key=lambda length: (widths[length], length))
    if found is None:
        placed = [headerless.block(rows[:start], sample, width, overrides)]
    else:
        # Rows may leave out their last, empty fields, but must not add any.
        width = len(found.headings) if len(found.headings) in widths else width
        found = header.align(found, [row for row in sample if len(row) == width], notes)
        placed = blocks.from_header(found, sample, overrides, notes)
    needed = max(position for block in placed for position in block.positions.values()) + 1
    return Layout(placed, start, max(width, needed), sample)
