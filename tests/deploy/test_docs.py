"""The manual keeps up with the flags and alerts that it lists."""

import re

import pytest
import typer

from foreride.commands import loadtest, worker
from tests.deploy.files import ALERTS, ROOT


def options(command):
    app = typer.Typer(add_completion=False)
    app.command()(command)
    return typer.main.get_command(app).params


@pytest.mark.parametrize("command", [worker.command, loadtest.command])
def test_every_flag_and_variable_is_described(command):
    page = (ROOT / "docs/reference.md").read_text()
    for option in options(command):
        flag = option.opts[0]
        assert re.search(f"`{flag}[` ]", page), flag
        assert option.envvar in (None, f"FORERIDE_{flag[2:].upper().replace('-', '_')}") or option.envvar in page


def test_every_alert_is_described():
    page = (ROOT / "docs/reference.md").read_text()
    assert re.findall(r"^\| `(Foreride\w+)`", page, re.MULTILINE) == [alert["alert"] for alert in ALERTS]
