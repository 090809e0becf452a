import pickle

import pytest
from file_samples import read

import rangevol as rv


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


def test_a_mistyped_price_is_not_a_split():
    closes = [400, 401, 402, 40100, 402, 401]
    rows = "".join(f"2021-01-{day},{close}\n" for day, close in enumerate(closes, 11))
    assert list(read("date,close\n" + rows, strict=True)["close"]) == closes


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        ("date,close\n01/02/2021,5\n", {}, ["dayfirst"]),
        ("date,close,the sheet option\n2021-01-04,5,6\n", {"strict": True}, ["columns"]),
        ("date,close\n2021-01-04,5\n", {"adjust": True}, ["adjust", "columns"]),
        ("date,close\n2021-01-04,5\n", {"decimal": ";"}, ["decimal"]),
    ],
)
def test_the_options_that_a_message_names_are_its_fields(text, options, named):
    with pytest.raises(ValueError, match=named[0]) as caught:
        read(text, **options)
    message = pickle.loads(pickle.dumps(caught.value)).args[0]
    assert [field.name for field in message.fields if field.name != "path"] == named
