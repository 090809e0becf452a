"""The exception and the warnings that prices can raise."""

from collections.abc import Mapping
from typing import NamedTuple


class Fault(NamedTuple):
    count: int  # type: ignore[assignment]
    row: int  # The first.
    symbol: int  # That row's: its column, or its place among the symbols as they first appear.


class _WithFaults(Exception):
    """`faults` maps each kind of fault in the bars, such as "inverted", to its `Fault`."""

    def __init__(
        self, *args: object, faults: Mapping[str, tuple[int, int, int]] | None = None
    ) -> None:
        super().__init__(*args)
        self.faults = {kind: Fault(*facts) for kind, facts in (faults or {}).items()}


class DataError(_WithFaults, ValueError):
    """The bars cannot give a trustworthy estimate."""

    __module__ = "rangevol"


class DataWarning(_WithFaults, UserWarning):
    """Some bars were repaired or left out."""

    __module__ = "rangevol"


class ModelWarning(_WithFaults, UserWarning):
    """The bars are sound, but the estimator does not suit them. `strict` leaves it a warning."""

    __module__ = "rangevol"
