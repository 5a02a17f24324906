import pytest


@pytest.fixture(params=["dense", "sparse"])
def method(request, monkeypatch):
    """Small stations are inverted outright, so make a test take the large stations' way too."""
    monkeypatch.setattr("sagxl.network.inverse.MOST_DENSE_NODES", 0 if request.param == "sparse" else 10_000)
