"""Paths, pipes, archives, workbooks, encodings and limits."""
# ruff: noqa: RUF001

import datetime
import gzip
import io
import sys
import types

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from file_samples import HEADER, PRICES, assert_same, make_bars, read, zipped

from rangevol import DataError, DataWarning, read_bars
from rangevol._files import limits

BARS = make_bars()
TEXT = BARS.to_csv().encode()


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def test_paths_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "prices.xlsx"  # The content decides, not the name.
    path.write_bytes(TEXT)
    assert_same(read_bars(str(path)), BARS)
    monkeypatch.setattr(sys, "stdin", types.SimpleNamespace(buffer=io.BytesIO(gzip.compress(TEXT))))
    assert_same(read_bars("-"), BARS)
    with pytest.raises(FileNotFoundError):
        read_bars(tmp_path / "absent.csv")
    with pytest.raises(TypeError, match="binary mode"):
        read_bars(io.StringIO(HEADER))


def test_the_result_can_be_edited():
    bars = read(TEXT)
    bars.iloc[0, 0] = 1.0
    assert bars["open"].iloc[0] == 1.0


def test_an_archive_gives_its_one_table_or_asks_which():
    assert_same(read(zipped({"a/p.csv": TEXT, "p.txt": "notes", "__MACOSX/._p.csv": "x"})), BARS)
    assert_same(read(pa.compress(TEXT, "zstd", asbytes=True)), BARS)
    two = zipped({"a.csv": HEADER, "b.csv": TEXT})
    with pytest.raises(DataError, match=r"'a.csv', 'b.csv'.*member option"):
        read(two)
    assert_same(read(two, member="b.csv"), BARS)


def test_a_workbook_mixes_numbers_with_text():
    rows = [
        ["Kurse"],
        [],
        [None, "Datum", "Zeit", "Schluss"],
        [None, datetime.date(2021, 1, 4), datetime.time(9, 30), 1234.125],
        [None, "05.01.2021", "09:31", "1.234,5"],
    ]
    bars = read(workbook(notes=[["Nothing here"]], prices=rows))
    assert list(bars["close"]) == [1234.125, 1234.5]
    assert list(map(str, bars.index)) == ["2021-01-04 09:30:00", "2021-01-05 09:31:00"]


def test_a_workbook_keeps_times_and_merged_symbols():
    bars = make_bars(start="2021-01-04 09:30", freq="7min")
    data = io.BytesIO()
    pd.concat({"A": bars, "B": bars}, names=["Ticker"]).to_excel(data)
    found = read(data.getvalue())
    assert_same(found[found["symbol"] == "B"], bars.assign(symbol="B"))


def test_a_workbook_with_whole_lines_in_one_column():
    assert_same(read(workbook(prices=[[line] for line in TEXT.decode().splitlines()])), BARS)


def test_a_second_sheet_of_prices_is_pointed_out():
    data = workbook(
        **{name: [["Date", "Close"], ["2021-01-04", n]] for n, name in enumerate("ab", 1)}
    )
    with pytest.warns(DataWarning, match="sheet option"):
        assert list(read(data)["close"]) == [1]
    assert list(read(data, sheet="b")["close"]) == [2]
    with pytest.raises(DataError, match="the sheets are 'Sheet', 'a', 'b'"):
        read(data, sheet=9)


def test_a_guessed_code_page_is_pointed_out_where_it_matters():
    data = "Date,Ticker,Close\n2021-01-04,Сбер,1.5\n".encode("cp1251")
    with pytest.warns(DataWarning, match="encoding option"):
        read(data)
    assert list(read(data, encoding="cp1251")["symbol"]) == ["Сбер"]
    assert list(read("Date,Close\n2021-01-04,£1.5\n".encode("cp1252"))["close"]) == [1.5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (HEADER, "no bars"),
        (b"<!DOCTYPE html><html>", "HTML"),
        (b'{"error": "limit"}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "binary data"),
        (gzip.compress(TEXT)[:-20], "cut short"),
        (TEXT + b"9" * (limits.MAX_LINE_BYTES + 1), "line 42 is longer than the limit"),
        (b"a," * limits.MAX_COLUMNS, "columns are more than the limit"),
        (gzip.compress(b"\n" * (1 << 20)) * 5000, "more than the limit of 200 times"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(TEXT)))), "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_price_file_is_refused_with_the_cause(content, cause):
    with pytest.raises(DataError, match=cause):
        read(content)


def test_a_sheet_with_a_far_corner_is_refused_before_it_is_allocated():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(data)
    with pytest.raises(DataError, match=r"limit of .* cells"):
        read(data.getvalue())


def test_the_size_limit_holds_for_files_and_streams(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    BARS[PRICES].to_csv(tmp_path / "prices.csv")
    for source in (tmp_path / "prices.csv", io.BytesIO(TEXT)):
        with pytest.raises(DataError, match="larger than the limit"):
            read_bars(source)


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match=r'pyarrow.*pip install "\.\[files\]"'):
        read(TEXT)
