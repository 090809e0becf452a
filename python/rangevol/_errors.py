"""The exception and the warning that bad prices raise."""


class DataError(ValueError):
    """The bars cannot give a trustworthy estimate."""

    __module__ = "rangevol"


class DataWarning(UserWarning):
    """Some bars were repaired or left out."""

    __module__ = "rangevol"
