"""A damaged file gives bars or a clear refusal, and nothing else."""

import gzip
import io
import json
import random
import warnings
import zipfile

import numpy as np
import pytest
from file_samples import PRICES, make_bars, read
from test_file_arrow import TABLE, written
from test_file_dialects import random_file
from test_file_json import SHAPES
from test_file_vendors import DAILY, INTRADAY, wide_table, write

from rangevol import DataError, DataWarning

SPLINTERS = [
    *(bytes([byte]) for byte in b"\",;\t|\n\r -+.:/0eE%()'\x00\xff"),
    *(b"9" * 25, b"1e999", b"inf", b"nan", b"Close", b"Date", b"Ticker", b"Adj Close", b"Year"),
    *(b"2021-01-04", b"25:61", b"Mars/Base", b"+99:99", b"\xef\xbb\xbf", b"\n\n\n", b",,,,"),
    *(text.encode() for text in ("\u0663", "\u00b2", "\u5e74", "\uff11", "\u2028", "\u0130")),
]
OPTIONS = [
    *[{}] * 12,
    *({"adjust": True}, {"dayfirst": True}, {"decimal": ","}, {"separator": " "}),
    *({"date_format": "s"}, {"date_format": "excel"}, {"date_format": "%Y-%m-%d"}),
    *({"columns": {"close": 2}}, {"columns": {"date": 2, "time": 1}}, {"columns": {"symbol": 2}}),
]


def mutate(data, generator):
    data = bytearray(data)
    for _ in range(generator.choice([1, 1, 2, 5, 20])):
        # Most of the detection looks at the first lines.
        at = generator.randrange(min(len(data), generator.choice([120, 10**6])) + 1)
        span = slice(at, at + generator.choice([0, 1, 1, 3, 10, 60]))
        kind = generator.randrange(12)
        if kind < 6:
            data[span] = generator.choice(SPLINTERS)
        elif kind < 8:
            del data[span]
        elif kind == 8:
            data[span] = generator.randbytes(len(data[span]))
        elif kind == 9:
            data[span] = data[span] * 3
        elif kind == 10:
            data = data.replace(data[at : at + 1] or b",", generator.choice(SPLINTERS))
        else:
            del data[at:]
    return bytes(data)


def reshaped(node, generator, chance=0.1):
    """Valid JSON in which parts are cut short, wrapped or replaced."""
    if generator.random() < chance:
        shorter = node[: generator.randrange(3)] if isinstance(node, list) else True
        return generator.choice([None, [], {}, [[]], "close", 1e300, [node], {"": node}, shorter])
    chance = min(0.2, 0.5 / len(node)) if node and isinstance(node, list | dict) else 0
    chance *= generator.choice([0, 0.1, 1])
    if isinstance(node, dict):
        return {key: reshaped(value, generator, chance) for key, value in node.items()}
    if isinstance(node, list):
        return [reshaped(item, generator, chance) for item in node]
    return node


def damaged_workbook(generator):
    whole, damaged = io.BytesIO(), io.BytesIO()
    make_bars(8).to_excel(whole)
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(damaged, "w") as target:
        for name in source.namelist():
            xml = source.read(name)
            if "worksheets/" in name:
                xml = xml[:600] + mutate(xml[600:], generator)
            target.writestr(name, xml)
    return generator.choice([damaged.getvalue(), mutate(whole.getvalue(), generator)])


def damaged_file(seed):
    generator = random.Random(seed)
    if seed % 25 == 0:
        return damaged_workbook(generator)
    if seed % 25 == 1:
        data = make_bars(8).to_parquet()
    elif seed % 25 == 2:
        data = wide_table()[0][:8].to_csv().encode()
    elif seed % 25 == 3:
        data = gzip.compress(make_bars(8).to_csv().encode(), mtime=0)
    elif seed % 25 < 7:
        data = random_file(seed)[0]
    elif seed % 25 == 7:
        data = written(TABLE[:8], generator.choice(["feather", "stream"]))
    elif seed % 25 < 12:
        document = generator.choice(list(SHAPES.values()))
        return json.dumps(reshaped(document, generator)).encode()
    elif seed % 25 == 12:
        data = json.dumps(generator.choice(list(SHAPES.values()))).encode()
    else:
        header, row = generator.choice([*DAILY.values(), *INTRADAY.values()])
        data = write(make_bars(8, start="2021-01-12 09:30"), header, row).encode()
    return mutate(data, generator)


def check(seed):
    data, options = damaged_file(seed), random.Random(-seed).choice(OPTIONS)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DataWarning)
        try:
            bars = read(data, **options)
        except DataError as error:
            assert "\n" not in str(error)
            assert 20 < len(str(error)) < 2500
            return "refused"
    assert bars.index.is_monotonic_increasing
    assert set(bars.dtypes[bars.columns.intersection(PRICES)]) == {np.dtype(float)}
    return "read"


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_damage_never_escapes_as_another_exception(first):
    assert {check(seed) for seed in range(first, first + 100)} == {"read", "refused"}
