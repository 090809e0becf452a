import io

import pytest

import rangevol as rv


def read(text, **options):
    return rv.read_bars(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize("slip", ["ko", "KO.", "\uff2b\uff2f"])
def test_symbols_that_look_alike_draw_a_warning(slip):
    with pytest.warns(rv.DataWarning, match="different symbols"):
        bars = read(f"date,symbol,close\n2021-01-04,KO,50\n2021-01-05,{slip},51\n")
    assert list(bars["symbol"]) == ["KO", slip]


def test_a_split_warning_names_the_latest_too():
    closes = [400, 401, 402, 201, 202, 201, 202, 101, 100, 101]
    rows = "".join(f"2021-01-{day},{close}\n" for day, close in enumerate(closes, 11))
    with pytest.warns(rv.DataWarning, match="on 2021-01-14 .* last on 2021-01-18"):
        read("date,close\n" + rows)
