import pytest


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    """Tests write their files under short names, as messages then give them."""
    monkeypatch.chdir(tmp_path)
