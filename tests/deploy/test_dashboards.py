"""The dashboards against Grafana's own schema, of the release that the compose file pins."""

import json
import shutil
import subprocess

import pytest
from jsonschema import Draft7Validator

from tests.deploy.files import DASHBOARDS, SERVICES, panels
from tests.streams.rig import cache_folder

RELEASE = SERVICES["grafana"]["image"].partition(":")[2]
PACKAGES = (f"@grafana/schema@{RELEASE}", "ts-json-schema-generator@2.4.0")
PANELS = "@grafana/schema/dist/esm/raw/composable"
TYPES = f"""
import type * as schema from "@grafana/schema";
import type * as series from "{PANELS}/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";
import type * as stat from "{PANELS}/stat/panelcfg/x/StatPanelCfg_types.gen";
export interface Parts {{
  dashboard?: schema.Dashboard;
  timeseries?: series.Options;
  timeseries_fields?: series.FieldConfig;
  stat?: stat.Options;
}}
"""


@pytest.fixture(scope="module")
def schema():
    """Grafana publishes it as TypeScript, from which this makes a JSON Schema, once."""
    folder = cache_folder(f"grafana-{RELEASE}")
    if not (folder / "schema.json").exists():
        if not shutil.which("npm"):
            pytest.skip("needs npm, to fetch Grafana's schema")
        install = ["npm", "install", "--prefix", ".", "--ignore-scripts", "--no-audit", "--no-fund", *PACKAGES]
        if subprocess.run(install, cwd=folder, timeout=600, check=False).returncode:
            pytest.skip("npm could not fetch Grafana's schema")
        (folder / "parts.ts").write_text(TYPES)
        generate = ["node_modules/.bin/ts-json-schema-generator", "--path", "parts.ts", "--type", "Parts"]
        made = subprocess.check_output([*generate, "--expose", "none", "--no-type-check"], cwd=folder, timeout=600)
        (folder / "schema.json").write_bytes(made)
    return Draft7Validator(json.loads((folder / "schema.json").read_text()))


def complaints(schema, dashboard):
    parts = [{"dashboard": dashboard}]
    for panel in panels(dashboard):
        parts.append({panel["type"]: panel["options"]})
        if custom := panel["fieldConfig"]["defaults"].get("custom"):
            parts.append({f"{panel['type']}_fields": custom})
    return [f"{error.json_path}: {error.message[-200:]}" for part in parts for error in schema.iter_errors(part)]


def test_dashboards_fit_grafanas_schema_and_a_slip_would_not(schema):
    assert {name: complaints(schema, each) for name, each in DASHBOARDS.items()} == {"service": [], "system": []}
    for right, wrong in [
        ('"gridPos"', '"gridpos"'),
        ('"absolute"', '"exact"'),
        ('"never"', '"no"'),
        ('"multi",', "1,"),
    ]:
        slipped = json.dumps(DASHBOARDS["system"]).replace(right, wrong, 1)
        assert complaints(schema, json.loads(slipped)), wrong


@pytest.mark.parametrize("name", DASHBOARDS)
def test_whoever_imports_a_dashboard_chooses_its_data_source(name):
    source, *variables = DASHBOARDS[name]["templating"]["list"]
    assert (source["type"], source["query"]) == ("datasource", "prometheus")
    users = [*panels(DASHBOARDS[name]), *(variable for variable in variables if variable["type"] == "query")]
    assert {user["datasource"]["uid"] for user in users} == {f"${{{source['name']}}}"}
