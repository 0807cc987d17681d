"""What the files in deploy/ say."""

import json
import re
import shlex
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def read_yaml(name):
    return yaml.safe_load((DEPLOY / name).read_text())


SERVICES = read_yaml("compose.yaml")["services"]
ALERTS = [rule for group in read_yaml("prometheus/alerts.yaml")["groups"] for rule in group["rules"]]
DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in sorted(DEPLOY.glob("grafana/dashboards/*.json"))}


def instructions(word):
    """The arguments of the Dockerfile's instructions of one kind, in order."""
    text = (DEPLOY / "Dockerfile").read_text().replace("\\\n", "")
    found = re.findall(rf"^{word} (.*)$", text, re.MULTILINE)
    return [json.loads(line) if line.startswith("[") else shlex.split(line) for line in found]


def panels(dashboard):
    return [panel for panel in dashboard["panels"] if panel["type"] != "row"]


def mounted_from(service, path):
    """The file or folder of deploy/ that a container sees at this path."""
    (found,) = (
        DEPLOY / source / Path(path).relative_to(target)
        for source, target, *_ in (volume.split(":") for volume in SERVICES[service]["volumes"])
        if source.startswith("./") and Path(path).is_relative_to(target)
    )
    return found
