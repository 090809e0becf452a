"""Bars written in random dialects come back exactly."""
# ruff: noqa: RUF001

import bz2
import csv
import gzip
import io
import lzma
import random

import numpy as np
import pytest
from file_samples import PRICES, assert_same, make_bars, read

LANGUAGES = [
    ("cp1252", "Date,Open,High,Low,Close,Volume,Prev Close,52 Week High"),
    ("cp1252", "Datum,Eröffnung,Hoch,Tief,Schlusskurs,Volumen,Schluss Vortag,52W Hoch"),
    ("cp1252", "Date,Ouverture,Plus haut,Plus bas,Clôture,Volume,Clôture veille,Var. %"),
    ("cp1252", "Fecha,Apertura,Máximo,Mínimo,Cierre,Volumen,Cierre anterior,Cierre ajustado"),
    ("cp1250", "Data,Otwarcie,Najwyższy,Najniższy,Zamknięcie,Wolumen,Zmiana,Obrót"),
    ("cp1251", "Дата,Откр.,Макс.,Мин.,Закрытие,Объём,Изм. %,Оборот"),
    ("cp1254", "Tarih,Açılış,Yüksek,Düşük,Kapanış,Hacim,Fark %,Ortalama"),
    ("gbk", "日期,开盘价,最高价,最低价,收盘价,成交量,前收盘,52周最高"),
    ("cp950", "日期,開盤價,最高價,最低價,收盤價,成交量,昨收,漲跌"),
    ("cp932", "日付,始値,高値,安値,終値,出来高,前日終値,年初来高値"),
    ("cp949", "일자,시가,고가,저가,종가,거래량,전일종가,시가총액"),
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y%m%d", "%d-%b-%y"]
DATES += ["%b %d, %Y", "%d %B %Y", "%Y/%m/%d", "%y-%m-%d", "%a %d %b %Y"]
CLOCKS = [" %H:%M", " %H:%M:%S", "T%H:%M:%SZ", " %I:%M %p", " %H:%M:%S.000 +0000"]
EPOCHS = [1, 10**3, 10**6, 10**9]


def time_writer(choose, intraday):
    if choose([True, False, False, False]):
        factor = choose(EPOCHS)
        return lambda time: str(int(time.timestamp()) * factor)
    pattern = choose(DATES) + (choose(CLOCKS) if intraday else "")
    return lambda time: time.strftime(pattern)


def number_writer(choose):
    decimal = choose(".,")
    group = choose(["", "", "," if decimal == "." else ".", " ", "'"])
    marks = str.maketrans({".": decimal, ",": group})
    money = choose(["{}", "{}", "${}", "{} USD", " {} "])
    missing = choose(["", "null", "NaN", "N/A", "-", "#N/A", "n.a."])

    def write(value, decimals=None):
        if decimals is None:
            return f"{value:,.0f}".translate(marks)
        return (
            missing if np.isnan(value) else money.format(f"{value:,.{decimals}f}".translate(marks))
        )

    return write


def random_file(seed):
    """A file's bytes, and the bars that it holds."""
    generator = random.Random(seed)
    choose = generator.choice
    intraday, decimals = choose([True, False]), choose([2, 4, 5, 12])
    start = choose(["1962-03-05", "1969-12-08", "1999-12-06", "2021-01-04"])
    level = choose([0.9, 40, 990, 60_000])
    bars = make_bars(50, seed, level, decimals, start, "19h" if intraday else "B")
    bars.iloc[generator.randrange(50), :4] = np.nan
    bars.iloc[generator.randrange(50), generator.randrange(4)] = np.nan

    code_page, headings = choose(LANGUAGES)
    headings = choose([str, str.upper, str.lower])(headings).split(",")
    stamp, number = time_writer(choose, intraday), number_writer(choose)
    rows = [
        [
            stamp(time),
            *(number(bar[price], decimals) for price in PRICES),
            number(bar["volume"]),
            *[number(3 * level, decimals)] * 2,
        ]
        for time, bar in zip(bars.index, bars.to_dict("records"), strict=True)
    ]
    choose([len, list.reverse, generator.shuffle])(rows)
    order = generator.sample(range(len(headings)), len(headings))
    rows = [[row[place] for place in order] for row in [headings, *rows]]
    if choose([True, False]):
        rows = [[number - 1 if number else "", *row] for number, row in enumerate(rows)]
    rows.insert(generator.randrange(1, len(rows)), choose([[], [""] * len(rows[0])]))
    rows = choose([[], [["Daily prices, 2021"], []], [["Exported", "2024-05-06"]]]) + rows
    rows += choose([[], [[], ["Source: an exchange"]], [["Downloaded 12/31/2024 10:00"]]])

    text = io.StringIO()
    quoting = choose([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ends = choose(["\n", "\r\n", "\r"])
    csv.writer(text, delimiter=choose(",;\t|"), lineterminator=ends, quoting=quoting).writerows(
        rows
    )
    data = text.getvalue().encode(choose([code_page, "utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))
    return choose([bytes, bytes, bytes, gzip.compress, bz2.compress, lzma.compress])(data), bars


@pytest.mark.parametrize("seed", range(100))
def test_bars_survive_a_random_dialect(seed):
    data, bars = random_file(seed)
    assert_same(read(data), bars)
