import os
from pathlib import Path

import pytest

import jaxdist  # noqa: F401  (switches JAX to 64 bits before any test computes)

SHARED = Path(os.environ.get("JAXDIST_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not SHARED.is_dir():
        pytest.skip(f"the public data files are not in {SHARED}")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and study files, for tests marked `real_data`."""
    return SHARED
