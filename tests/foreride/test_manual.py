"""The examples of the manual's pages, as a reader would type them."""

import json
import re
import shlex
from pathlib import Path

import pytest
import typer

from foreride.cli import _app

ROOT = Path(__file__).parents[2]
PAGES = sorted(page.name for page in (ROOT / "docs").glob("*.md"))


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def commands(page):
    lines = re.findall(r"^foreride (.*)$", text(page).replace("\\\n", ""), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


@pytest.fixture
def follow(foreride, tmp_path, monkeypatch):
    """Save a page's files, and run its first commands. Simulations use the quickest policy."""
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")

    def run(page, count=None):
        for name, content in re.findall(r"`([\w.]+)`:\n\n```(?:csv|toml)\n(.*?)```", text(page), re.DOTALL):
            Path(name).write_text(content, encoding="utf-8")
        said = []
        for command in commands(page)[:count]:
            status, out, err = foreride(*command, *["--policy", "myopic"] * (command[0] in ("simulate", "compare")))
            assert status == 0, err
            said.append(out + err)
        return said

    return run


def test_the_guide_to_your_own_city_works(follow):
    assert len(follow("your-city.md")) == 4
    assert json.loads(Path("out/summary.json").read_text())["calls"] == 4


def test_the_service_file_passes_its_check(follow):
    (said,) = follow("configuration.md", 1)
    assert "3 vehicles" in said


def test_a_simulated_morning_can_be_learned_from(follow):
    assert len(follow("demand.md")) == 3
    assert json.loads(Path("demand.json").read_text())["model"]["periods"]


def test_trips_are_replayed_on_an_extract(follow, data_dir):
    Path("city.osm.pbf").symlink_to(data_dir / "roads" / "monaco.osm.pbf")
    trip = "2026-03-02T07:00:00Z,43.7330,7.4190,43.7400,7.4270"
    Path("trips.csv").write_text(f"time,origin_lat,origin_lon,destination_lat,destination_lon\n{trip}\n")
    assert re.search(r"Delivered +1 ", follow("roads.md")[-1])


@pytest.mark.parametrize("page", PAGES)
def test_every_command_and_flag_that_a_page_shows_exists(page):
    for words in commands(page):
        command = typer.main.get_command(_app(words[0]))
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        flags = {flag for option in command.params for flag in option.opts} | {"--help"}
        assert {word for word in words if word.startswith("--")} <= flags
