from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data_dir():
    if not SHARED_DATA.is_dir():
        pytest.skip("the real market histories in ../shared/data are not distributed")
    return SHARED_DATA


@pytest.fixture(scope="session")
def reference_dir():
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session", params=["arch", "ibm"])
def recorded(request):
    from reference.sources import Recorded  # Needs pandas.

    return Recorded(request.getfixturevalue("data_dir") if request.param == "ibm" else None)
