import pytest

from tests.fvar import economy


@pytest.fixture(scope="session")
def fit():
    return economy.fitted()
