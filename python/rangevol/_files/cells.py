"""Cells on their way from a file to a table, and how messages point at them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangevol._common.wording import quote

Rows = list[list[str]]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

# What spreadsheets and careless programs leave around a value.
PADDING = " \t\r\n\"'\u00a0\u202f\u3000\u200b\u200e\u200f\ufeff"
_PUNCTUATION = re.compile(r"[^\w%]|_")


@dataclass(frozen=True)
class Column:
    """An Arrow array of text, numbers or timestamps, with the line that each cell came from."""

    cells: Any
    lines: Integers

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.cells.type))

    def trimmed(self) -> "Column":
        """The cells as bare text, even where written `="0001"` to keep a spreadsheet off them."""
        text = pc.utf8_trim(self.cells.cast(pa.string()).fill_null(""), PADDING)
        if pc.any(pc.starts_with(text, '="')).as_py():
            text = pc.replace_substring_regex(text, '^="', "")
        return Column(text, self.lines)

    def matches(self, pattern: str) -> Mask:
        return np.asarray(pc.match_substring_regex(self.cells, pattern), dtype=bool)

    def where(self, keep: Mask) -> "Column":
        return self if keep.all() else Column(self.cells.filter(pa.array(keep)), self.lines[keep])

    def first(self, mask: Mask) -> str:
        """Point at the first marked cell."""
        row = int(mask.argmax())
        return f"{quote(str(self.cells[row].as_py()))} on line {self.lines[row]}"


def text_column(texts: Sequence[str]) -> Column:
    return Column(pa.array(texts, pa.string()), np.arange(1, len(texts) + 1))


def distinct(cells: Any) -> tuple[list[str], Integers]:
    """The different texts in order of appearance, and each cell's place among them."""
    coded = pc.dictionary_encode(cells)
    coded = coded.combine_chunks() if isinstance(coded, pa.ChunkedArray) else coded
    return coded.dictionary.to_pylist(), np.asarray(coded.indices, dtype=np.int64)


def cell(row: Sequence[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def fold(text: str) -> str:
    """Lower case, without accents or full-width forms."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize(
        "NFKD", text.casefold().replace("\u0131", "i").replace("ł", "l")
    )
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Folded, and without spaces or punctuation."""
    return _PUNCTUATION.sub("", fold(text))
