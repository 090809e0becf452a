"""The simulator against facts that are derived without it."""

import _thread
import math
import signal
import threading

import numpy as np
import pytest
from scipy import special, stats

import rangevol as rv

LN2 = math.log(2)
ZETA3 = special.zeta(3)
MODELS = [
    {},
    {"trades": 7},
    {"tick": 0.25},
    {"tick": 0.25, "trades": 7},
    {"tick": 0.25, "tick_model": "rounded"},
    {"tick": 0.25, "tick_model": "rounded", "trades": 7},
]


def from_open(bars, transform=np.asarray):
    return [transform(bars[name]) - transform(bars["open"]) for name in ("high", "low", "close")]


def draw(n, *, sigma=1.0, **options):
    return from_open(rv.simulate(n, sigma=sigma, seed=1, start=0, log=False, **options))


def assert_mean(sample, expected):
    assert abs(np.mean(sample) - expected) <= 4 * np.std(sample) / math.sqrt(len(sample))


def assert_same_law(ours, theirs):
    """Compare how often each distinct row of whole numbers occurs."""
    _, cells = np.unique(np.rint(np.vstack([ours, theirs])) @ [1, 1e3, 1e6], return_inverse=True)
    parts = np.split(cells, [len(ours)])
    table = np.array([np.bincount(part, minlength=cells.max() + 1) for part in parts])
    assert stats.chi2_contingency(table[:, table.sum(axis=0) >= 20]).pvalue > 1e-4


def assert_well_formed(bars):
    assert all(np.isfinite(prices).all() for prices in bars.values())
    assert (bars["high"] >= np.maximum(bars["open"], bars["close"])).all()
    assert (bars["low"] <= np.minimum(bars["open"], bars["close"])).all()


def rogers_satchell(h, low, c):
    return h * (h - c) + low * (low - c)


def survival(high, low, drift):
    """Domine's series at unit variance."""
    k, d = np.arange(1, 60), high - low
    weight = 2 * k * np.pi / ((drift * d) ** 2 + (k * np.pi) ** 2) * np.sin(-k * np.pi * low / d)
    ends = np.exp(drift * low) - (-1.0) ** k * np.exp(drift * high)
    return np.sum(weight * ends * np.exp(-(drift**2) / 2 - (k * np.pi / d) ** 2 / 2))


def test_continuous_bars_have_the_known_joint_moments():
    h, low, c = draw(500_000)
    assert_mean(h - low, math.sqrt(8 / math.pi))
    assert_mean((h - low) ** 2, 4 * LN2)
    assert_mean((h - low) ** 4, 9 * ZETA3)
    assert_mean(h * low, 1 - 2 * LN2)
    assert_mean(h * c, 0.5)
    assert_mean(h**2 * low**2, 3 - 4 * LN2)
    assert_mean(h * low * c**2, 2 - 2 * LN2 - 7 * ZETA3 / 8)
    assert stats.kstest(c, "norm").pvalue > 1e-4


def test_bars_folded_to_close_upwards_have_meilijsons_moments():
    h, low, c = draw(300_000)
    wick, dip, rise = np.where(c > 0, h - c, c - low), np.where(c > 0, -low, h), abs(c)
    assert_mean(2 * (wick**2 + dip**2), 1)
    assert_mean(2 * (wick + dip) * rise, 1)
    assert_mean(wick * dip, 2 * LN2 - 1.25)


@pytest.mark.parametrize("drift", [0.0, 0.7, -2.0])
def test_paths_stay_between_barriers_as_often_as_the_series_says(drift):
    h, low, _ = draw(200_000, drift=drift)
    for upper, lower in [(0.4, -0.5), (0.2, -1.5), (1.0, -1.0), (2.0, -0.3), (1.5, -2.5)]:
        assert_mean((h < upper) & (low > lower), survival(upper, lower, drift))


@pytest.mark.parametrize("drift", [3.0, -50.0, 1e4])
def test_rogers_satchell_is_unbiased_under_any_drift(drift):
    h, low, c = draw(50_000, drift=drift)
    assert_mean(h * (h - c), 0.5)
    assert_mean(low * (low - c), 0.5)


@pytest.mark.parametrize(("trades", "n"), [(2, 100_000), (7, 100_000), (307, 30_000)])
def test_equal_steps_obey_spitzers_identity(trades, n):
    h, low, c = draw(n, trades=trades)
    roots = 1 / np.sqrt(np.arange(1, trades + 1))
    pairs = np.convolve(roots, roots)[: trades - 1].sum()
    assert_mean(rogers_satchell(h, low, c), pairs / (math.pi * trades))
    assert_mean(h - low, 2 * roots.sum() / math.sqrt(2 * math.pi * trades))


def test_very_many_trades_give_the_continuous_range():
    h, low, _ = draw(2000, trades=10**12)
    assert_mean((h - low) ** 2, 4 * LN2)


def test_no_trade_is_flat_and_one_trade_is_a_straight_line():
    h, low, c = draw(1000, drift=0.3, trades=np.tile([0, 1], 500))
    assert not np.any([h[::2], low[::2], c[::2]])
    assert c[1::2].all()
    np.testing.assert_array_equal([h, low], [np.maximum(c, 0), np.minimum(c, 0)])


@pytest.mark.parametrize(("tick", "n"), [(1e-7, 20_000), (0.1, 50_000), (0.63, 100_000)])
def test_threshold_ticks_obey_rogers_equation_21(tick, n):
    h, low, c = draw(n, tick=tick)
    odd_terms = (2 * tick + tick**3 / 6 + tick**5 / 360) / math.sqrt(2 * math.pi)
    assert_mean(rogers_satchell(h, low, c) / 2, 0.5 + 5 * tick**2 / 12 - odd_terms)


@pytest.mark.parametrize(("tick", "drift"), [(0.5, 0.0), (0.8, 0.9), (1.5, -0.5)])
def test_threshold_ticks_match_a_walk_with_true_exit_times(tick, drift):
    # The time to leave (-tick, tick) is independent of the side by which the path leaves.
    n, generator = 100_000, np.random.default_rng(2)
    times, odd = np.linspace(0.01, 25, 20_000), np.arange(1, 80, 2)[:, None]
    rates = ((odd * np.pi / 2) ** 2 + (drift * tick) ** 2) / 2
    tails = np.pi / 2 * odd * (-1.0) ** (odd // 2) * np.exp(-rates * times) / rates
    exited = 1 - np.cosh(drift * tick) * tails.sum(axis=0)
    clock, h, low, c = np.zeros((4, n))
    while (clock < 1).any():
        clock += tick**2 * np.interp(generator.random(n), exited, times)
        c += np.where(generator.random(n) < special.expit(2 * drift * tick), 1, -1) * (clock < 1)
        h, low = np.maximum(h, c), np.minimum(low, c)
    ours = np.transpose(draw(n, drift=drift, tick=tick)) / tick
    assert_same_law(ours, np.transpose([h, low, c]))


@pytest.mark.parametrize(("log", "sigma", "drift"), [(False, 1.7, 0.6), (True, 0.3, -0.2)])
def test_threshold_ticks_with_trades_match_a_quote_updated_trade_by_trade(log, sigma, drift):
    n, trades = 60_000, 11
    steps = np.random.default_rng(2).normal(drift / trades, sigma / trades**0.5, (trades, n))
    quotes = [np.full(n, 5)]
    for price in 5 * np.exp(steps.cumsum(axis=0)) if log else 5 + steps.cumsum(axis=0):
        quotes.append(np.clip(quotes[-1], np.floor(price), np.ceil(price)))
    theirs = np.transpose([np.max(quotes, axis=0), np.min(quotes, axis=0), quotes[-1]]) - 5
    bars = rv.simulate(n, sigma=sigma, drift=drift, tick=1, trades=trades, start=5, log=log, seed=1)
    ours = np.transpose(from_open(bars))
    assert_same_law(ours[bars["open"] == 5] if log else ours, theirs)


def test_threshold_ticks_are_whole_ticks_of_price_not_of_its_log():
    bars = rv.simulate(60_000, sigma=0.3, drift=-(0.3**2) / 2, tick=1, start=5, seed=1)
    from_five = bars["open"] == 5
    reaches_seven = stats.invgauss.cdf(1, 2 / math.log(1.4), scale=(math.log(1.4) / 0.3) ** 2) / 1.4
    assert_mean(bars["high"][from_five] >= 7, reaches_seven)


@pytest.mark.parametrize("trades", [None, 5])
def test_rounded_ticks_round_the_bars_of_the_same_seed(trades):
    options = {"sigma": 0.01, "seed": 3, "trades": trades, "overnight_share": 0.2}
    rounded = rv.simulate(2000, tick=0.01, tick_model="rounded", **options)
    for name, prices in rv.simulate(2000, **options).items():
        np.testing.assert_array_equal(rounded[name], prices.round(2))


@pytest.mark.parametrize("tick_model", ["threshold", "rounded"])
def test_each_bar_lies_on_its_own_tick(tick_model):
    tick = np.tile([0.125, 0.5, 2.0], 300)
    bars = rv.simulate(900, sigma=0.01, tick=tick, tick_model=tick_model, start=100.3, seed=1)
    assert not any((prices % tick).any() for prices in bars.values())
    assert (bars["close"][::3] % 0.5).any()


def test_the_gap_takes_its_share_of_variance_and_drift():
    bars = rv.simulate(100_000, sigma=2, drift=1, overnight_share=0.25, log=False, seed=1)
    gap, (h, low, c) = bars["open"][1:] - bars["close"][:-1], from_open(bars)
    assert_mean(gap, 0.25)
    assert_mean((gap - 0.25) ** 2, 1)
    assert_mean(c, 0.75)
    assert_mean(rogers_satchell(h, low, c), 3)
    assert_mean((gap - 0.25) * c[1:], 0)


def test_sigma_and_drift_may_change_with_every_bar():
    sigma, drift = np.random.default_rng(2).uniform([[0.1], [-3]], 3, (2, 50_000))
    h, low, c = draw(50_000, sigma=sigma, drift=drift)
    assert stats.kstest((c - drift) / sigma, "norm").pvalue > 1e-4
    assert_mean(rogers_satchell(h, low, c) / sigma**2, 1)


def test_log_prices_are_the_exponential_of_arithmetic_ones():
    options = {"sigma": 0.02, "drift": 0.001, "overnight_share": 0.3, "seed": 5}
    levels = rv.simulate(500, start=0, log=False, **options)
    for name, prices in rv.simulate(500, start=7, **options).items():
        np.testing.assert_allclose(prices, 7 * np.exp(levels[name]), rtol=1e-12)


@pytest.mark.parametrize("drift", [0.02, -0.02])
def test_a_long_run_restarts_before_it_overflows(drift):
    bars = rv.simulate(200_000, sigma=0.5, drift=drift, seed=1)
    assert_well_formed(bars)
    assert_mean(rogers_satchell(*from_open(bars, np.log)), 0.25)
    previous = bars["close"][:-1]
    escaped = abs(np.log10(previous)) > 100
    assert escaped.any()
    np.testing.assert_array_equal(bars["open"][1:], np.where(escaped, 100, previous))


@pytest.mark.parametrize("model", MODELS[2:])
def test_a_price_that_falls_to_one_tick_restarts(model):
    bars = rv.simulate(5000, sigma=0.5, drift=-0.3, start=10, seed=1, **model)
    assert bars["low"].min() == 0.25
    previous = bars["close"][:-1]
    np.testing.assert_array_equal(bars["open"][1:], np.where(previous == 0.25, 10, previous))


@pytest.mark.parametrize("model", [*MODELS, {"tick": 1e-13}, {"tick": 1e-100, "trades": 10**15}])
@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize(
    ("sigma", "drift"), [(0, 0), (0, 0.3), (1e-160, 0), (1e-15, -1), (20, 200), (20, -200)]
)
def test_extreme_settings_give_well_formed_bars(model, log, sigma, drift):
    bars = rv.simulate(50, sigma=sigma, drift=drift, log=log, overnight_share=0.1, seed=1, **model)
    assert_well_formed(bars)
    assert not log or bars["low"].min() > 0


@pytest.mark.parametrize("model", MODELS)
def test_a_longer_run_begins_with_the_same_bars(model):
    short, long, other = (
        rv.simulate(n, sigma=0.01, overnight_share=0.2, seed=seed, **model)
        for n, seed in [(4500, 1), (9000, 1), (4500, 2**70)]
    )
    assert list(short) == ["open", "high", "low", "close"]
    assert short["open"][0] == 100
    for name, prices in short.items():
        assert prices.dtype == np.float64
        np.testing.assert_array_equal(prices, long[name][:4500])
        assert not np.array_equal(prices, other[name])


def test_runs_without_a_seed_differ():
    assert rv.simulate(1, sigma=1)["close"] != rv.simulate(1, sigma=1)["close"]


def test_no_bars_give_empty_arrays():
    assert [prices.shape for prices in rv.simulate(0, sigma=1).values()] == [(0,)] * 4


def test_ctrl_c_interrupts_a_run_that_would_take_minutes(request):
    # A job in the background starts with this signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    timer = threading.Timer(0.05, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        rv.simulate(10_000_000, sigma=0.01, trades=1000)
    timer.join()


@pytest.mark.parametrize(
    ("error", "name", "value"),
    [
        *[(TypeError, "n", value) for value in (3.0, True, None)],
        *[(TypeError, "sigma", value) for value in ("0.1", None, 1j, True)],
        *[(ValueError, "sigma", value) for value in (-1, np.nan, 25, [1], [1, [1], 1])],
        *[(ValueError, "trades", value) for value in (-1, 2.5, np.inf, [1, np.nan, 1])],
        *[(ValueError, "tick", value) for value in (0, -0.01, 60)],
        *[(ValueError, "overnight_share", value) for value in (-0.1, 1, [0.1] * 3)],
        *[(ValueError, "start", value) for value in (0, -5, np.inf)],
        (ValueError, "n", -1),
        (ValueError, "drift", np.inf),
        (ValueError, "drift", np.ma.masked_equal([0, 1, 0], 1)),
        (ValueError, "seed", -1),
        (TypeError, "seed", 1.5),
        (ValueError, "tick_model", "nearest"),
        (TypeError, "log", "no"),
    ],
)
def test_a_bad_argument_is_named(error, name, value):
    with pytest.raises(error, match=f"^{name} "):
        rv.simulate(**{"n": 3, "sigma": 0.1, name: value})
