"""The exception and the warnings that prices can raise."""


class DataError(ValueError):
    """The bars cannot give a trustworthy estimate."""

    __module__ = "rangevol"


class DataWarning(UserWarning):
    """Some bars were repaired or left out."""

    __module__ = "rangevol"


class ModelWarning(UserWarning):
    """The bars are sound, but the estimator does not suit them. `strict` leaves it a warning."""

    __module__ = "rangevol"
