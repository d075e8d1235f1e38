import pytest


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """No test sees or writes the real user's store."""
    home = tmp_path_factory.mktemp("home") / "store"
    monkeypatch.setenv("DESIGNDB_HOME", str(home))
    return home
