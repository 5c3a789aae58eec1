import pytest

from sunward_tools.errors import UserError
from sunward_tools.testing import float32


def test_a_missing_compiler_gets_a_message_that_says_what_to_install(monkeypatch, tmp_path):
    (tmp_path / "py").mkdir()
    (tmp_path / "py" / "py.mk").touch()
    monkeypatch.setenv("MICROPYTHON_DIR", str(tmp_path))
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(UserError, match="apt install build-essential"):
        float32.interpreter.__wrapped__()


def test_a_folder_that_is_no_checkout_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("MICROPYTHON_DIR", str(tmp_path))
    with pytest.raises(UserError, match="not a MicroPython checkout"):
        float32.interpreter.__wrapped__()
