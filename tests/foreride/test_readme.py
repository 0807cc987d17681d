"""What the README tells a newcomer to type, and the links of the docs."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")
COMMANDS = [
    shlex.split(line, comments=True)
    for block in re.findall(r"```sh\n(.*?)```", README, re.DOTALL)
    for line in block.splitlines()
]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def make(target, arguments):
    """With the environment that runs these tests, so that nothing is installed."""
    assert ["make", target] in COMMANDS
    installed = ["--assume-old=.venv/.product", "--assume-old=.venv/.tools", f"BIN={Path(sys.executable).parent}"]
    command = ["make", "--directory", ROOT, *installed, target, f"ARGS={arguments}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_make_demo_dispatches_the_papers_scenario_and_shows_its_decisions():
    output = make("demo", "--headless --speedup 5000")
    # Only the first 200 lines are sure to be shown. At this speed the rest is a sample.
    assert re.findall(r"(r\d+) +accepted", output)[:40] == [f"r{number}" for number in range(1, 41)]
    assert re.search(r"Delivered +120 \(100.0%\)", output)


def test_make_test_runs_tests():
    assert "1 passed" in make("test", "tests/foreride/test_readme.py::test_the_python_example_prints_what_it_says")


@pytest.mark.parametrize("command", [each for each in COMMANDS if each[0] == "foreride"], ids=lambda each: each[1])
def test_the_commands_run(command, foreride, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    status, out, err = foreride(*command[1:])
    assert status == 0, err
    assert "wait" in out.lower()


def test_the_python_example_prints_what_it_says(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    exec(example, {})
    assert capsys.readouterr().out == example.rpartition("  # ")[2]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_every_page_is_listed(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in README
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
