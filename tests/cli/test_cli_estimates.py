import numpy as np
import pandas as pd
import pytest

import rangevol as rv
from rangevol._calls.registry import REGISTRY

ANNUAL = {"gaps": "add", "periods_per_year": 252}


def test_the_default_report_says_what_was_read_and_estimated(command, bars):
    status, out, err = command("prices.csv")
    assert (status, err) == (0, "")
    for fact in ("120 of", "2021-01-04 to 2021-06-18", "1 day", "252", "20 bars", "gaps added"):
        assert fact in out
    lines = out.split("95% interval\n")[1].splitlines()
    assert [line.split()[0] for line in lines[:3]] == ["ml_hl", "ml_hlc", "ml_robust"]
    for method, sigma, lower, _, upper in map(str.split, lines):
        fit = rv.fit(bars, method, 20, **ANNUAL)
        expected = [f"{series.iloc[-1]:.2%}" for series in (fit.sigma, *fit.interval())]
        assert [sigma, lower, upper] == expected


@pytest.mark.parametrize(
    ("method", "flags", "options"),
    [
        ("ml_hl", "--drift -1e-3", {"drift": -1e-3}),
        ("ml_hl", "--optimizer nelder-mead", {"optimizer": "nelder-mead"}),
        ("ml_hlc", "--overnight-share 0.4", {"gaps": "pool", "overnight_share": 0.4}),
        (
            "ml_robust",
            "--prior sigma=0.1,sigma_uncertainty=0.01",
            {"gaps": "absorb", "prior": {"sigma": 0.1, "sigma_uncertainty": 0.01}},
        ),
        ("ml_hlc", "--trades 30 --correction published", {"trades": 30, "correction": "published"}),
        ("ml_hlc", "--trades count", {"trades": "count"}),
        ("ml_hlc", "--trades trades", {"trades": "count"}),
        ("rogers_satchell", "--tick step", {"tick": "step"}),
        ("ml_hl", "--tick 0.5 --tick-model rounded", {"tick": 0.5, "tick_model": "rounded"}),
        ("garman_klass", "--simplified --threads 1", {"simplified": True}),
        ("yang_zhang", "--alpha 2", {"alpha": 2}),
        ("meilijson", "--no-log --periods-per-year 12", {"log": False, "periods_per_year": 12}),
    ],
)
def test_flags_reach_the_library(command, bars, method, flags, options):
    bars = bars.assign(count=np.arange(120) % 7 + 20.0, step=np.arange(120) % 3 * 0.1 + 0.1)
    bars.to_csv("prices.csv")
    outcome = command(f"prices.csv -m {method} -w 15 --json -o out.csv {flags}")
    expected = rv.fit(bars, method, 15, **ANNUAL | options).sigma
    assert outcome.estimates[method]["sigma"] == pytest.approx(expected.iloc[-1], rel=2e-6)
    np.testing.assert_allclose(pd.read_csv("out.csv")[method], expected, rtol=2e-6)


def test_level_errors_and_the_whole_file(command, bars):
    row = command("prices.csv -m ml_hlc -w all --level 0.8 --errors empirical --json").estimates
    expected = rv.fit(bars, "ml_hlc", **ANNUAL).interval(0.8, errors="empirical")
    assert (row["ml_hlc"]["lower"], row["ml_hlc"]["upper"]) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::rangevol.DataWarning")
@pytest.mark.parametrize("gaps", ["add", "absorb", "ignore", "pool"])
@pytest.mark.parametrize("row", [99, 100, 119])
def test_the_last_rows_give_the_rolling_value_whatever_their_faults(command, bars, gaps, row):
    for column, value in (("open", 0), ("close", np.nan), ("high", 1), ("low", -1)):
        dirty = bars.copy()
        dirty.loc[dirty.index[row], column] = value
        dirty.to_csv("dirty.csv")
        estimates = command(f"dirty.csv -m all --gaps {gaps} --json").estimates
        assert list(estimates) == [name for name in rv.METHODS if gaps in REGISTRY[name].gaps]
        for method, found in estimates.items():
            series = rv.estimate(dirty, method, 20, gaps=gaps, min_periods=10, periods_per_year=252)
            assert found["end"] >= "2021-06-17"
            assert found["sigma"] == pytest.approx(series[found["end"]], rel=2e-6)


def test_missing_last_bars_give_an_earlier_window_and_say_so(command, bars):
    bars.iloc[90:-1] = np.nan
    bars.to_csv("prices.csv")
    row = command("prices.csv --json").estimates["parkinson"]
    assert (row["end"], row["n_bars"]) == (str(bars.index[89].date()), 20)
    assert row["sigma"] == pytest.approx(rv.parkinson(bars, 20, **ANNUAL).iloc[89])
    assert "as of" in command("prices.csv").out


def test_min_periods_is_honoured_when_given(command, bars):
    bars.iloc[110] = np.nan
    bars.to_csv("prices.csv")
    assert command("prices.csv --json").estimates["ml_hl"]["n_bars"] == 18
    row = command("prices.csv --json --min-periods 20").estimates["ml_hl"]
    assert (row["end"], row["n_bars"]) == (str(bars.index[109].date()), 20)


def test_bad_bars_are_counted_over_the_whole_file(command, bars):
    bars.iloc[3] = np.nan
    bars.iloc[[5, 9], 2] = -1.0
    bars.iloc[12] = 0.0
    bars.to_csv("prices.csv")
    outcome = command("prices.csv --json")
    assert outcome.file["bad_bars"] == {"missing": 1, "negative": 2, "zero": 1}
    (warning,) = outcome.err.splitlines()
    assert "--no-log" in warning
    assert "2021-01-11" in warning
    assert command("prices.csv --no-log --json").file["bad_bars"] == {"missing": 1, "flat": 1}
    assert command("prices.csv --strict")[:2] == (1, "")


@pytest.mark.parametrize(
    ("columns", "method", "gaps"),
    [
        ("close", "close_to_close", "add"),
        ("high low", "parkinson", "ignore"),
        ("high low close", "ml_hl", "absorb"),
    ],
)
def test_files_with_fewer_prices(command, bars, columns, method, gaps):
    bars[columns.split()].to_csv("few.csv")
    outcome = command("few.csv --json")
    expected = rv.estimate(bars, method, 20, **ANNUAL | {"gaps": gaps}).iloc[-1]
    assert outcome.file["gaps"] == gaps
    assert outcome.estimates[method]["sigma"] == pytest.approx(expected, rel=2e-6)


def test_without_dates_it_asks_for_the_periods(command, bars):
    bars.to_csv("undated.csv", index=False)
    outcome = command("undated.csv -m parkinson")
    assert "--periods-per-year" in outcome.err
    assert "per bar" in outcome.out
    assert f"{rv.parkinson(bars, 20, gaps='add').iloc[-1]:.2%}" in outcome.out
    assert "annualised" in command("undated.csv --periods-per-year 252").out


def test_the_default_list_drops_what_cannot_honour_an_option(command, bars):
    out = command("prices.csv --drift 0").out
    table, note = out.split("Left out")
    assert "ml_hl" in table
    assert "parkinson" not in table
    assert "parkinson" in note
    assert "--drift" in note


def test_each_symbol_has_its_own_estimate_and_year(command, bars):
    coin = (bars**2).set_axis(pd.date_range("2021-01-04", periods=120, name="date"))
    pd.concat([bars.assign(kind="share"), coin.assign(kind="coin")]).to_csv("two.csv")
    symbols = command("two.csv --by kind -m parkinson --json").file["symbols"]
    found = {symbol["symbol"]: symbol["estimates"][0]["sigma"] for symbol in symbols}
    per_bar = rv.parkinson(bars, 20, gaps="add").iloc[-1]
    assert found == pytest.approx({"share": per_bar * 252**0.5, "coin": 2 * per_bar * 365**0.5})
    assert f"{found['coin']:.2%}" in command("two.csv --by kind").out
    assert "share" not in command("two.csv --by kind --symbol coin").out


def test_the_demo_finds_the_truth(command):
    result = command("--demo --json").json
    assert [row["method"] for row in result["estimates"]] == list(rv.METHODS)
    for row in result["estimates"]:
        assert row["sigma"] == pytest.approx(result["truth"], rel=0.03)


def test_every_real_file_gives_an_answer(command, data_dir):
    paths = [*data_dir.glob("*_*.csv"), *data_dir.glob("vendor/*")]
    files = command("--json", *paths).json["files"]
    assert len(files) == len(paths) > 20
    for path, file in zip(paths, files, strict=True):
        if path.name == "mislabelled_columns.csv":
            assert "--columns" in file["error"]
            continue
        for symbol in file["symbols"]:
            assert all(
                0 < row["lower"] < row["sigma"] < row["upper"] for row in symbol["estimates"]
            )
            if "daily" in path.name:
                assert symbol["periods_per_year"] == 252
