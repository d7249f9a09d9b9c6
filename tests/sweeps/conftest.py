import logging
import sys

import pytest

from kneeray.cli.main import main


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs `kneeray` in this process, and returns its stdout and stderr."""

    def typed(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["kneeray", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capfd.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    monkeypatch.chdir(tmp_path)
    return typed


@pytest.fixture(autouse=True)
def fresh_log(monkeypatch):
    """The command line keeps kneeray's messages from the root logger, where `caplog` listens."""
    log = logging.getLogger("kneeray")
    monkeypatch.setattr(log, "propagate", True)
    monkeypatch.setattr(log, "handlers", [])
