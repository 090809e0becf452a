import io
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import special

import rangevol as rv


@pytest.fixture
def bars():
    prices = rv.simulate(600, sigma=np.linspace(0.01, 0.03, 600), seed=2)
    return pd.DataFrame(prices, index=pd.bdate_range("2020", periods=600, name="time"))


def lines(axes):
    return {line.get_label(): line for line in axes.lines}


def band(axes):
    return np.concatenate([path.vertices for path in axes.collections[0].get_paths()])


def test_the_cone_holds_the_quantiles_of_the_rolling_estimates(bars):
    cone = rv.cone(bars, "close_to_close", [60, 10, 900], periods_per_year=252)
    assert list(cone.index) == [10, 60, 900]
    for window in (10, 60):
        sigma = np.log(bars["close"]).diff().rolling(window).std() * 252**0.5
        quantiles = sigma.quantile([0, 0.1, 0.25, 0.5, 0.75, 0.9, 1])
        np.testing.assert_allclose(cone.loc[window], [*quantiles, sigma.iloc[-1], 600 - window])
    assert cone.loc[900].isna().sum() == 8


def test_the_cone_is_of_the_inputs_kind(bars):
    expected = rv.cone(bars, windows=[10, 900])["median"].iloc[0]
    arrays = {name: bars[name].to_numpy() for name in bars}
    subclass = type("Prices", (pd.DataFrame,), {})
    assert rv.cone(subclass(bars), windows=[10]).loc[10, "median"] == expected
    assert rv.cone(arrays, windows=[10])["median"].tolist() == [expected]
    assert rv.cone(pl.DataFrame(arrays), windows=[10, 900])["median"].to_list() == [expected, None]
    assert rv.cone(pa.table(arrays), windows=[10, 900])["median"].to_pylist() == [expected, None]


def test_each_symbol_has_its_own_cone(bars):
    single = rv.cone(bars, "parkinson")["p75"].to_numpy()
    long = pd.concat([bars.assign(name="z"), (bars**2).assign(name="a")]).sort_index(kind="stable")
    wide = {price: pd.DataFrame({"z": bars[price], "a": bars[price] ** 2}) for price in bars}
    by_name = rv.cone(long, "parkinson", by="name")["p75"]
    by_column = rv.cone(pd.concat(wide, axis=1), "parkinson")["p75"]
    for cone in (by_name, by_column):
        np.testing.assert_allclose([cone["z"], cone["a"]], [single, 2 * single])


@pytest.mark.parametrize("windows", [20, [], [0], [None], "20"])
def test_the_cone_refuses_bad_windows(bars, windows):
    with pytest.raises((TypeError, ValueError), match="window"):
        rv.cone(bars, windows=windows)


def test_estimates_are_drawn_with_their_band_under_the_price(bars):
    bars = bars.assign(n=40.0)
    above, below = rv.plots.estimates(bars, ["ml_hlc", "garman_klass"], level=0.9, trades="n").axes
    np.testing.assert_array_equal(above.lines[0].get_xdata(), bars.index)
    np.testing.assert_array_equal(above.lines[0].get_ydata(), bars["close"])
    for method, line in lines(below).items():
        np.testing.assert_allclose(line.get_ydata(), rv.estimate(bars, method, 20, trades=40))
    bounds = pd.concat(
        rv.fit(bars, "ml_hlc", 20, trades=40).interval(0.9, errors="empirical")
    ).dropna()
    np.testing.assert_allclose(np.unique(band(below)[:, 1]), np.unique(bounds))


@pytest.fixture
def minutes():
    days = pd.bdate_range("2020", periods=50).to_numpy()
    times = (days[:, None] + np.arange(570, 970).astype("m8[m]")).ravel()
    return pd.DataFrame(rv.simulate(len(times), sigma=1e-3, seed=1), times)


def words(figure):
    picture = io.StringIO()
    figure.savefig(picture, format="svg")
    return picture.getvalue()


def test_a_long_band_keeps_its_extremes(minutes):
    below = rv.plots.estimates(minutes, "parkinson", errors="model").axes[1]
    assert len(band(below)) < len(minutes) / 2
    assert band(below)[:, 1].max() == rv.fit(minutes, "parkinson", 20).interval()[1].max()


def test_nights_are_closed_up_and_ticks_tell_their_bars_times(minutes):
    below = rv.plots.estimates(minutes, "parkinson").axes[1]
    np.testing.assert_array_equal(below.lines[0].get_xdata(), np.arange(len(minutes)))
    for limits, form in (((0, 20_000), "%d %b"), ((1000, 1700), "%H:%M")):
        below.set_xlim(limits)
        labels = [label.get_text().split("\n")[0] for label in below.get_xticklabels()]
        assert len(labels) >= 3
        assert labels == list(minutes.index[below.get_xticks()].strftime(form))


@pytest.mark.parametrize("name", ["estimates", "cone", "stability"])
def test_the_latest_value_and_its_date_are_written(bars, name):
    bars.iloc[-2:] = np.nan
    window = [10, 30] if name == "cone" else 10
    figure = getattr(rv.plots, name)(bars, "parkinson", window, gaps="add", periods_per_year=252)
    sigma = rv.parkinson(bars, 10, gaps="add", periods_per_year=252)
    assert f"{sigma.iloc[-3]:.1%}" in words(figure)
    assert str(bars.index[-3].date()) in words(figure)


def test_bars_before_the_start_fill_the_windows_unseen(bars):
    line = rv.plots.estimates(bars, "parkinson", start="2021-03").axes[1].lines[0]
    np.testing.assert_array_equal(line.get_xdata(), bars["2021-03":].index)
    np.testing.assert_allclose(line.get_ydata(), rv.parkinson(bars, 20)["2021-03":])
    with pytest.raises(rv.DataError, match="after the last bar"):
        rv.plots.estimates(bars, start="2030")


def test_the_forecast_is_drawn_beside_what_followed(bars):
    figure = rv.plots.forecast(bars, 10, periods_per_year=252)
    predicted, followed = (line.get_ydata() for line in figure.axes[1].lines)
    np.testing.assert_allclose(predicted, rv.forecast(bars, 10, periods_per_year=252))
    squares = np.log(bars["close"]).diff() ** 2
    np.testing.assert_allclose(followed, (252 * squares.rolling(10).mean().shift(-10)) ** 0.5)
    assert f"{predicted[-1]:.1%}" in words(figure)
    with pytest.raises(ValueError, match="one symbol"):
        rv.plots.forecast(bars.assign(symbol=["a", "b"] * 300), by="symbol")


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table])
def test_each_period_is_drawn_at_its_last_bar(minutes, convert):
    table = convert(minutes.rename_axis("time").reset_index())
    below = rv.plots.estimates(table, "parkinson", every="day").axes[1]
    fit = rv.fit(minutes, "parkinson", every="day")
    np.testing.assert_allclose(below.lines[0].get_data(), [np.arange(399, 20_000, 400), fit.sigma])
    assert band(below)[:, 1].max() == fit.interval(errors="empirical")[1].max()


def test_the_cone_gives_the_length_of_a_bar(minutes):
    assert rv.plots.cone(minutes[::5], "parkinson").axes[0].get_xlabel().endswith("5 minutes")


def test_the_cone_is_drawn_from_its_table(bars):
    drawn, table = lines(rv.plots.cone(bars).axes[0]), rv.cone(bars)
    for name in ("latest", "median"):
        np.testing.assert_array_equal(drawn[name].get_data(), [table.index, table[name]])


def test_stability_shows_series_variability_and_both_curves(bars):
    figure = rv.plots.stability(bars, ["close_to_close", "parkinson"])
    left, middle, right = figure.axes[:3]
    sigma = np.log(bars["close"]).diff().rolling(10).std()
    assert len(figure.axes) == 6
    np.testing.assert_allclose(left.lines[0].get_ydata(), sigma)
    assert middle.lines[0].get_ydata()[-1] == pytest.approx(np.std(sigma[-20:], ddof=1))

    def moments(label):
        x, density = lines(right)[label].get_data()
        mean = np.average(x, weights=density)
        return mean, np.average((x - mean) ** 2, weights=density) ** 0.5, np.exp(x), density

    assert moments("normal")[:2] == pytest.approx(np.log(sigma).agg(["mean", "std"]), rel=0.01)
    _, spread, values, density = moments("constant volatility")
    # A variance from ten returns is chi-squared with nine degrees of freedom.
    assert spread == pytest.approx(special.polygamma(1, 4.5) ** 0.5 / 2, rel=0.03)
    assert np.average(values, weights=density) == pytest.approx(sigma.mean(), rel=0.01)
    labels = [float(label.get_text().rstrip("%")) for label in figure.axes[5].get_xticklabels()]
    np.testing.assert_allclose(labels, 100 * np.exp(right.get_xticks()))


@pytest.mark.parametrize(
    "convert",
    [
        lambda bars: bars.tz_localize("Asia/Tokyo"),
        lambda bars: bars.to_period("D"),
        lambda bars: pl.from_pandas(bars.reset_index()),
        lambda bars: pa.table(bars.reset_index().assign(time=bars.index.date)),
    ],
)
def test_any_kind_of_time_makes_an_axis(bars, convert):
    drawn = rv.plots.estimates(convert(bars), "parkinson").axes[0].lines[0].get_xdata()
    np.testing.assert_array_equal(drawn, bars.index)


@pytest.mark.parametrize("name", ["cone", "estimates", "stability"])
def test_awkward_bars(bars, name):
    draw = getattr(rv.plots, name)
    with pytest.raises(rv.DataError, match="enough usable bars"):
        draw(bars[:5])
    with pytest.raises(ValueError, match="one symbol"):
        draw(bars.assign(symbol=["a", "b"] * 300), by="symbol")
    bars.iloc[100, 2] = -1
    with pytest.warns(rv.DataWarning) as caught:
        draw(bars, "parkinson")
    assert len(caught) == 1
    assert r"$\flat^$" in words(draw(bars.abs() * 0 + 5, "parkinson", title=r"$\flat^$"))


def test_pyplot_is_left_alone():
    script = (
        "import sys, rangevol as rv; rv.plots.estimates(rv.simulate(50, sigma=0.01));"
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
