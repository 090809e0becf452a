"""Reruns the papers' experiments, and writes docs/results/papers.md.

python benchmarks/papers.py [folder that holds ibm_daily.csv]

Without that file it only prints the simulated ones.
"""

from contextlib import nullcontext
from pathlib import Path
from statistics import NormalDist

import numpy as np

import rangevol as rv
from studies import LEVELS, code, cut, data_folder, draw, print_table, results_page, rms, seed_of

REPEATS = 10_000
PAGE = """
# The papers' experiments, rerun

Written by `python benchmarks/papers.py DATA`. [The papers](../papers.md) explains the differences.

A cell has our figure, then the published one in brackets. Bold marks a simulated figure more than
three standard errors from the published one, counting the sampling error of both.
"""

# Magdon-Ismail and Atiya (2003), table 1, times 10,000. The last two are errors of the drift.
MA_TABLE = {
    5: (1597, 713, 641, 619, 1752, 639, 591, 640, 2254, 2471),
    10: (1090, 489, 448, 424, 1152, 434, 399, 417, 1618, 1747),
    15: (900, 410, 375, 351, 930, 354, 337, 346, 1289, 1415),
    20: (781, 360, 317, 303, 808, 307, 292, 304, 1098, 1208),
    25: (702, 317, 289, 270, 709, 270, 260, 271, 996, 1080),
    30: (645, 292, 270, 245, 654, 248, 233, 245, 910, 1007),
    35: (605, 272, 245, 227, 615, 229, 224, 232, 847, 919),
    40: (556, 252, 227, 213, 559, 215, 205, 215, 797, 849),
    45: (526, 238, 215, 199, 534, 202, 192, 196, 738, 816),
    50: (499, 222, 204, 189, 505, 191, 186, 191, 689, 753),
}
MA_REPEATS = 2000

# Rogers, Satchell and Yoon (1994), table 2, by the drift's deviation: 1000 MSE, then variances.
RSY_TABLE = {
    0: ((128.118, 65.188, 16.344, 10.548, 23.360, 12.657), (89, 65, 8, 10, 10, 12)),
    1: ((1482.87, 1297.30, 10.959, 29.416, 28.010, 14.635), (207, 204, 10, 13, 11, 13)),
    2: ((17551.4, 18288.9, 124.23, 274.70, 38.662, 17.612), (589, 623, 16, 21, 13, 16)),
    3: ((85255.8, 90927.8, 757.573, 1316.47, 52.980, 20.095), (1234, 1319, 24, 32, 14, 18)),
}
RSY_REPEATS = 1000
RSY_DAYS = 30

# Rogers (1998), tables 1a to 1e, by 10,000 eps and days in a block: OC, RS, RS1, RS2, RSQ.
ROGERS_TABLE = {
    (4, 1): (4.082, 3.816, 3.999, 3.971, 4.006),
    (4, 5): (3.941, 4.050, 4.135, 4.120, 4.138),
    (4, 25): (3.943, 3.974, 4.011, 4.005, 4.013),
    (4, 60): (3.179, 4.285, 4.309, 4.304, 4.311),
    (4, 250): (3.624, 3.542, 3.552, 3.551, 3.553),
    (8, 1): (4.080, 3.619, 3.982, 3.927, 3.991),
    (8, 5): (3.933, 3.958, 4.126, 4.097, 4.131),
    (8, 25): (3.944, 3.932, 4.005, 3.994, 4.009),
    (8, 60): (3.169, 4.252, 4.301, 4.291, 4.304),
    (8, 250): (3.585, 3.521, 3.541, 3.539, 3.544),
    (16, 1): (4.074, 3.255, 3.969, 3.862, 3.967),
    (16, 5): (3.944, 3.777, 4.110, 4.055, 4.118),
    (16, 25): (3.942, 3.867, 4.013, 3.990, 4.020),
    (16, 60): (3.189, 4.224, 4.323, 4.304, 4.328),
    (16, 250): (3.568, 3.513, 3.555, 3.551, 3.560),
    (40, 1): (4.053, 2.320, 4.105, 3.773, 3.899),
    (40, 5): (3.936, 3.316, 4.139, 3.997, 4.129),
    (40, 25): (3.961, 3.641, 4.004, 3.947, 4.015),
    (40, 60): (3.183, 4.084, 4.329, 4.282, 4.341),
    (40, 250): (3.610, 3.423, 3.525, 3.516, 3.538),
    (80, 1): (4.030, 1.175, 5.455, 3.910, 3.408),
    (80, 5): (3.914, 2.628, 4.276, 3.954, 4.098),
    (80, 25): (3.978, 3.239, 3.946, 3.841, 3.952),
    (80, 60): (3.191, 3.865, 4.355, 4.259, 4.369),
    (80, 250): (3.846, 3.300, 3.504, 3.487, 3.525),
}
ROGERS_DAYS = 6000  # Not stated; his standard errors imply about this many.


def beside(ours: float, published: float, form: str, error: float = np.inf) -> str:
    mark = "**" if abs(ours - published) > 3 * error else ""
    return f"{mark}{ours:{form}}{mark} ({published:{form}})"


def joint_error(terms: np.ndarray, their_count: float) -> float:
    """The standard error of our mean of these terms less the paper's mean of its own."""
    return float(terms.std() * np.sqrt(1 / terms.size + 1 / their_count))


def magdon_ismail_atiya() -> None:
    sigma, drift = 0.5, 0.02
    drifting = draw("MA", REPEATS * max(MA_TABLE), sigma, drift=drift)
    driftless = draw("MA, no drift", REPEATS * max(MA_TABLE), sigma)
    rows = []
    for days, published in MA_TABLE.items():
        bars, level = (
            cut({name: prices[: REPEATS * days] for name, prices in sample.items()}, days)
            for sample in (drifting, driftless)
        )
        close, likelihood = (rv.fit(bars, name, **LEVELS) for name in ("open_to_close", "ml_hl"))
        sigmas = (
            rv.open_to_close(bars, drift=drift, **LEVELS),
            rv.parkinson(bars, **LEVELS),
            rv.rogers_satchell(bars, **LEVELS),
            rv.ml_hl(bars, drift=drift, **LEVELS),
            close.sigma,
            likelihood.sigma,
            rv.garman_klass(level, **LEVELS),
            rv.ml_hl(level, drift=0, **LEVELS),
        )
        errors = 1e4 * np.vstack(
            [np.array(sigmas) - sigma, close.drift - drift, likelihood.drift - drift]
        )
        cells = [
            beside(rms(e), theirs, ".0f", joint_error(e**2, MA_REPEATS) / (2 * rms(e)))
            for e, theirs in zip(errors, published, strict=True)
        ]
        newer = [rv.estimate(bars, name, **LEVELS) for name in ("ml_hlc", "ml_robust")]
        rows.append([days, *cells, *(f"{1e4 * rms(s - sigma):.0f}" for s in newer)])
    header = ["days", "close, known", "Parkinson", "RS", "ML, known", "close, free", "ML, free"]
    header += ["GK, zero", "ML, zero", "drift: close", "drift: ML", *code(["ml_hlc", "ml_robust"])]
    legend = f"""
    RMS error times 10,000, with sigma {sigma} and a drift of {drift} that is known or estimated
    ("free"); the "zero" columns have no drift. ML is `ml_hl`. Two columns give the error of the
    estimated drift, and the last two, with a free drift, are not in the paper. We draw {REPEATS:,}
    windows to its {MA_REPEATS:,}, so a cell's standard error is near 1.7%.
    """
    print_table("Magdon-Ismail and Atiya (2003), table 1", header, rows, legend)


def ibm(path: Path) -> None:
    if not path.is_file():
        print(f"IBM is skipped: there is no {path}\n")
        return
    bars = rv.read_bars(path).loc["1987-01-02":"1999-10-29"]

    def spread(method: str, **options: float) -> float:
        return rv.estimate(bars, method, 10, gaps="absorb", periods_per_year=252, **options).std()

    rows = [
        ("ML, free drift", spread("ml_hl"), 0.0751),
        ("ML, zero drift", spread("ml_hl", drift=0), 0.0751),
        ("Rogers-Satchell", spread("rogers_satchell"), 0.0912),
        ("Parkinson", spread("parkinson"), 0.104),
        ("close, zero drift", spread("close_to_close", drift=0), 0.134),
        ("close, free drift, over n - 1", spread("close_to_close"), 0.134),
        ("close, free drift, over n", spread("close_to_close") * np.sqrt(9 / 10), 0.134),
    ]
    print_table(
        "Magdon-Ismail and Atiya (2003), IBM",
        ["estimator", "ours", "published"],
        [(name, f"{ours:.4f}", published) for name, ours, published in rows],
        f"""
        The standard deviation of annualised 10-day estimates from 1987-01-02 to 1999-10-29, with
        `gaps="absorb"` and 252 days a year. The public series has {len(bars):,} days and the
        paper's had 3,241.
        """,
    )


def implied_drifts(deviation: int) -> np.ndarray:
    """Thirty drifts with the mean square and variance that the paper's naive columns imply.

    Those two estimators are biased by exactly these moments, and bias^2 is MSE less variance.
    """
    squared_errors, variances = np.array(RSY_TABLE[deviation])[:, :2] / 1000
    mean_square, variance = np.sqrt(squared_errors - variances)
    shape = np.array([NormalDist().inv_cdf((day + 0.5) / RSY_DAYS) for day in range(RSY_DAYS)])
    spread = shape * np.sqrt(variance) / shape.std(ddof=1)
    return spread - np.sqrt(max(mean_square - spread.var(), 0))


def rogers_satchell_yoon() -> None:
    repeats = 3000
    size = repeats * RSY_DAYS
    rows = []
    for deviation, (published, _) in RSY_TABLE.items():
        name = f"RSY {deviation}"
        generator = np.random.default_rng(seed_of(name))
        trades = generator.integers(307 - 228, 307 + 228, size, endpoint=True)
        choices = {"drawn": generator.normal(0.052 - 0.5, deviation, RSY_DAYS)}
        if deviation:
            choices["matched"] = implied_drifts(deviation)
        for kind, drifts in choices.items():
            bars = cut(draw(name, size, drift=np.tile(drifts, repeats), trades=trades), RSY_DAYS)
            adjusted = {"trades": cut(trades, RSY_DAYS), "correction": "published"}
            sigmas = [rv.open_to_close(bars, drift=given, **LEVELS) for given in (0, None)] + [
                rv.estimate(bars, method, **options, **LEVELS)
                for method in ("garman_klass", "rogers_satchell")
                for options in ({}, adjusted)
            ]
            losses = 1000 * (np.array(sigmas) ** 2 - 1) ** 2
            cells = [
                beside(loss.mean(), theirs, ",.1f", joint_error(loss, RSY_REPEATS))
                for loss, theirs in zip(losses, published, strict=True)
            ]
            rows.append([f"{deviation}, {kind}" if deviation else "0", *cells])
    header = ["drift's deviation", "naive", "mean-adjusted", "GK", "AGK", "RS", "ARS"]
    legend = f"""
    Mean squared error of the variance times 1,000, over {RSY_DAYS} days with sigma 1 and a drift
    that changes daily: "drawn" afresh, or "matched" to the paper's draw. AGK and ARS are
    Garman-Klass and Rogers-Satchell with `correction="published"`. We repeat {repeats:,} times to
    the paper's {RSY_REPEATS:,}.
    """
    print_table("Rogers, Satchell and Yoon (1994), table 2", header, rows, legend)


def rogers() -> None:
    rows = []
    for (quantum, days), published in ROGERS_TABLE.items():
        tick, sigma = quantum * 1e-4, 0.2 * np.sqrt(days / 250)
        moves = (sigma / tick) ** 2
        # A move costs the same at any tick, so coarse ticks can afford more days.
        blocks = int(np.clip(5e6 / moves, 4 * ROGERS_DAYS / days, 100_000))
        bars = draw(f"R {quantum} {days}", blocks, sigma, tick=tick)
        corrections = (
            {},
            {"trades": moves, "correction": "published"},
            {"tick": tick, "correction": "rs2"},
            {"tick": tick, "correction": "rsq"},
        )
        sigmas = [rv.open_to_close(bars, 1, drift=0, **LEVELS)]
        sigmas += [rv.rogers_satchell(bars, 1, **options, **LEVELS) for options in corrections]
        terms = 100 * np.array(sigmas) ** 2 * 250 / days
        cells = [
            beside(term.mean(), theirs, ".2f", joint_error(term, ROGERS_DAYS / days))
            for term, theirs in zip(terms, published, strict=True)
        ]
        practical = [
            rv.rogers_satchell(bars, tick=tick, correction=name, **LEVELS)
            for name in ("rs1", "best")
        ]
        cells += [f"{100 * value**2 * 250 / days:.2f}" for value in practical]
        rows.append([quantum, days, *cells, f"{np.mean(terms[1] < 1e-9):.0%}"])
    header = [
        "10,000 eps",
        "days",
        "OC",
        "RS",
        "RS1",
        "RS2",
        "RSQ",
        '`"rs1"`',
        '`"best"`',
        "RS = 0",
    ]
    legend = f"""
    100 times the annual variance (the truth is 4) under the threshold model with tick `eps`. We
    draw each row afresh, a block of days as one bar, over at least {4 * ROGERS_DAYS:,} days; the
    paper's standard errors imply about {ROGERS_DAYS:,}.

    RS1 uses the true sigma: `trades=sigma**2 / eps**2, correction="published"`. RS2 and RSQ are
    `correction="rs2"` and `"rsq"`. Not in the paper are `"rs1"`, which is RS1 with the estimate in
    place of the true sigma, the default `"best"`, and the share of bars whose Rogers-Satchell term
    is zero.
    """
    print_table("Rogers (1998), table 1", header, rows, legend)


def yang_zhang() -> None:
    rows = []
    # The typical case, then each length's peak, at the share of their equation 12.
    for days, share, published in ((10, 0.25, 7.3), (10, 0.117, 8.5), (2, 0.071, 14)):
        bars = draw(f"YZ {days} {share}", 20 * REPEATS * (days + 1), overnight_share=share)
        close, theirs = (
            np.var(rv.estimate(cut(bars, days + 1), method, **LEVELS) ** 2)
            for method in ("close_to_close", "yang_zhang")
        )
        rows.append([days, share, f"{close / theirs:.2f}", published])
    header = ["days", "overnight share", "ours", "published"]
    legend = f"""
    The variance of close-to-close over that of `yang_zhang`, on {20 * REPEATS:,} windows: the
    paper's typical case, then its peaks for 10 and 2 days.
    """
    print_table("Yang and Zhang (2000)", header, rows, legend)


def main() -> None:
    path = data_folder(__doc__) / "ibm_daily.csv"
    with results_page("papers", PAGE) if path.is_file() else nullcontext():
        magdon_ismail_atiya()
        ibm(path)
        rogers_satchell_yoon()
        rogers()
        yang_zhang()


if __name__ == "__main__":
    main()
