"""The manual's examples for integrators, against a real broker and worker."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from generator.agency.town import AREA
from tests.streams.api.town import Town, opening
from tests.streams.rig import DEADLINE_S

pytestmark = pytest.mark.broker

DOCS = Path(__file__).parents[3] / "docs"


def test_the_requests_of_the_http_page_succeed(api_kafka, api_worker):
    area = {side: getattr(AREA, side) for side in ("south", "west", "north", "east")}
    configure, fleet = opening([("van", 0)], area=area)
    fleet["vehicles"][0]["position"] = {"lat": 44.01, "lon": -94.99}
    api, statuses = Town(api_kafka, api_worker.port, inputs=[configure, fleet]).api, []
    page = (DOCS / "api.md").read_text(encoding="utf-8")
    for command in re.findall(r"^curl (.*(?:\n  .*)*)", page, re.MULTILINE):
        url, *words = (word for word in shlex.split(command) if word != "-N")
        options = dict(zip(words[::2], words[1::2], strict=True))
        body = options["--json"].encode() if "--json" in options else None
        method = options.get("-X", "POST" if body else "GET")
        headers = {"Content-Type": "application/json", "Prefer": "wait=30"}
        with api.open(method, url.removeprefix("$S"), body, headers) as response:
            statuses.append(response.status)
    assert statuses == [201, 200, 200, 200, 200, 201, 200, 201]


def test_the_program_of_the_kafka_page_prints_the_decision_shown(api_kafka, api_worker):
    program, shown = re.findall(r"```\w+\n(.*?)```", (DOCS / "messages.md").read_text(encoding="utf-8"), re.DOTALL)
    program = program.replace("127.0.0.1:9092", api_kafka.broker).replace("foreride.inputs", api_kafka.inputs_topic)
    program = program.replace("foreride.decisions", api_kafka.decisions_topic)
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=DEADLINE_S)
    assert run.returncode == 0, run.stderr
    # Other services may share its partition.
    assert json.loads(run.stdout.splitlines()[-1]) | {"input_offset": 2} == json.loads(shown)
