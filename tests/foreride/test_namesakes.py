import subprocess
import sys
from pathlib import Path

import pytest

NETWORK = Path(__file__).parents[1] / "streams" / "networks" / "2" / "town.net"
SCRIPT = """
{before}
from foreride import Dispatcher, load_network
import controller, streams

network = load_network({network!r})
dispatcher = Dispatcher("town", {{network.digest: network}}.get)
area, at = dict(south=-0.01, west=-0.01, north=0.01, east=0.01), "2026-05-04T08:00:00Z"
dispatcher.handle(dict(type="configure", at=at, settings=dict(area=area, network=network.digest)))
dispatcher.handle(dict(type="add_vehicles", at=at, vehicles=[dict(id="van", position=dict(lat=0, lon=0))]))
dispatcher.handle(dict(type="call", at=at, id="a", origin=dict(lat=0, lon=0), destination=dict(lat=0.005, lon=0)))
print(dispatcher.ride("a").vehicle, controller.OWNER, streams.OWNER)
"""


def run(folder, before):
    (folder / "script.py").write_text(SCRIPT.format(before=before, network=str(NETWORK)))
    return subprocess.run([sys.executable, folder / "script.py"], capture_output=True, text=True, check=False)


@pytest.mark.parametrize("before", ["", "import controller, streams"], ids=["ours first", "theirs first"])
def test_a_program_keeps_its_own_controller_and_streams_and_gets_ours_too(tmp_path, before):
    for name in ("controller", "streams"):
        (tmp_path / f"{name}.py").write_text("OWNER = 'mine'")
    done = run(tmp_path, before)
    assert done.stdout.split() == ["van", "mine", "mine"], done.stderr


def test_a_module_that_cannot_be_told_from_ours_is_named(tmp_path):
    (tmp_path / "controller").mkdir()
    for name in ("__init__", "clock"):
        (tmp_path / "controller" / f"{name}.py").touch()
    assert "hides Foreride's own controller.clock; rename" in run(tmp_path, "import controller.clock").stderr
