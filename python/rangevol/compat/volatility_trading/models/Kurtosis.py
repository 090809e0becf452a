"""The rolling excess kurtosis of log returns, by pandas."""

from typing import Any

from rangevol.compat import _formulas
from rangevol.compat._prices import by_name, cleaned


def get_estimator(price_data: Any, window: int | str = 30, clean: bool = True) -> Any:
    returns = _formulas.log_return_windows(by_name(price_data, "Close"), window)
    return cleaned(returns.kurt(), clean)
