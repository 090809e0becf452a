"""Writes arch_peers.csv and arch_cones.csv: other tools' own output on the NASDAQ bars in `arch`.

    PYTHONPATH=tests python tests/reference/record_peers.py RSCRIPT OPENBB_PYTHON MLFINPY_PYTHON

The arguments are the interpreters of three environments: R with TTR 0.24.4 (conda-forge's r-ttr),
Python with openbb-technical 2.0.1, and Python with mlfinpy 0.1.2 and scikit-learn. The window is
20, other arguments are at their defaults, and warm-up rows are kept. volatility-trading has no
package (the one of that name on PyPI is another project), so only peers.csv has its output.
"""

import io
import subprocess
import sys

import pandas as pd

from reference.sources import FOLDER, from_arch

# Each program reads the bars, and writes its results, as CSV.
TTR = """
bars <- as.matrix(read.csv(file("stdin"), row.names = 1))
calcs <- c("close", "garman.klass", "parkinson", "rogers.satchell", "gk.yz", "yang.zhang")
results <- sapply(calcs, function(calc) TTR::volatility(bars, 20, calc))
results <- cbind(results, close.mean0 = c(TTR::volatility(bars, 20, mean0 = TRUE)))
rownames(results) <- rownames(bars)
write.csv(results)
"""
IN_PYTHON = """
import sys, pandas as pd
bars = pd.read_csv(sys.stdin, index_col=0, parse_dates=True)
{}
pd.DataFrame(results).to_csv(sys.stdout)
"""
OPENBB = """
from openbb_technical import helpers
names = "standard_deviation parkinson garman_klass rogers_satchell yang_zhang hodges_tompkins"
results = {name: getattr(helpers, name)(bars, 20, clean=False) for name in names.split()}
"""
CONES = """
from openbb_technical import helpers
results = helpers.calculate_cones(bars, 0.1, 0.9, False, "yang_zhang").set_index("window")
"""
MLFINPY = """
from mlfinpy.util import volatility
prices = [bars[name] for name in bars]
results = {"get_parksinson_vol": volatility.get_parksinson_vol(bars.high, bars.low, 20)}
for name in ("get_garman_class_vol", "get_yang_zhang_vol"):
    results[name] = getattr(volatility, name)(*prices, 20)
"""


def output_of(tool, command, bars):
    text = subprocess.check_output(command, input=bars.to_csv(), text=True)
    table = pd.read_csv(io.StringIO(text), index_col=0, parse_dates=True)
    assert table.index.equals(bars.index)
    return table.add_prefix(f"{tool}:")


if __name__ == "__main__":
    rscript, with_openbb, with_mlfinpy = sys.argv[1:]
    bars = from_arch("nasdaq")["2008-07-01":"2008-12-31"]
    tables = [
        output_of("ttr", [rscript, "-e", TTR], bars),
        output_of("openbb", [with_openbb, "-c", IN_PYTHON.format(OPENBB)], bars),
        output_of("mlfinpy", [with_mlfinpy, "-c", IN_PYTHON.format(MLFINPY)], bars),
    ]
    pd.concat(tables, axis=1).to_csv(FOLDER / "arch_peers.csv", index_label="Date")
    with (FOLDER / "arch_cones.csv").open("w") as cones:
        command, latest = (
            [with_openbb, "-c", IN_PYTHON.format(CONES)],
            from_arch("nasdaq").tail(500),
        )
        subprocess.run(command, input=latest.to_csv(), stdout=cones, text=True, check=True)
