"""What the caller has settled about a file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from rangevol._columns import PRICES

EPOCH_UNITS = ("s", "ms", "us", "ns")
_ROLES = (*PRICES, "adj_close", "volume", "trades", "tick", "symbol", "date", "time")


@dataclass
class Settings:
    """The arguments of `read_bars`, checked."""

    columns: Mapping[str, str | int]
    encoding: str | None
    separator: str | None
    decimal: str | None
    dayfirst: bool | None
    date_format: str | None
    sheet: str | int | None
    member: str | None
    adjust: bool

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise TypeError("columns must be a mapping, such as {'close': 'Last'}")
        for role in self.columns:
            if role not in _ROLES:
                raise ValueError(f"the keys of columns are {', '.join(_ROLES)}, not {role!r}")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, UnicodeError):
                raise ValueError(f"unknown encoding {self.encoding!r}") from None
        if self.separator in ("\\t", "tab"):  # A tab is hard to type in a shell.
            self.separator = "\t"
        if self.separator is not None and not re.fullmatch(r"[\x01\t !#-~]", self.separator):
            raise ValueError(f"separator must be one ASCII character, not {self.separator!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.dayfirst not in (None, True, False):
            raise TypeError(f"dayfirst must be True, False or None, not {self.dayfirst!r}")
        if self.date_format not in (None, "excel", *EPOCH_UNITS) and "%" not in str(
            self.date_format
        ):
            raise ValueError(
                "date_format must be a format such as %d/%m/%Y, or one of "
                f"{', '.join(EPOCH_UNITS)} and excel, not {self.date_format!r}"
            )
