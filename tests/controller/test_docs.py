"""The manual against the messages themselves."""

import json
import re
from pathlib import Path
from typing import get_args

import msgspec
import pytest

from controller.dispatcher import Dispatcher
from controller.kernels.layout import MAX_STOPS
from controller.local_time import MAX_BOOKING_DAYS
from controller.messages import demand, events, inputs, settings, values
from controller.rules.standing import MAX_STANDING
from controller.rules.vehicles import MAX_ROSTERS_PER_INPUT
from controller.state.fleet import MAX_VEHICLES
from controller.state.rides import MAX_FINISHED

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = (DOCS / "reference.md").read_text(encoding="utf-8")


def table(heading):
    """The rows of all tables under a heading, without their headers."""
    section = re.sub(r".*\n\|---.*", "", REFERENCE.split(f"# {heading}\n")[1].split("\n#")[0])
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in section.splitlines() if line.startswith("|")]
    return {name.strip("`"): rest for name, *rest in rows}


def fields(rows, tag):
    """A row may say "as for `call`, without `id`;" before its own fields."""
    like, without, own = re.fullmatch(r"(?:as for `(\w+)`(?:, without `(\w+)`;)?)?(.*)", rows[tag][0]).groups()
    shared = fields(rows, like) - {(without, "")} if like else set()
    return shared | set(re.findall(r"`(\w+)`(\??)", own))


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_examples_are_served_and_give_the_decision_shown():
    (program,), (shown,), names = blocks("messages.md", "python"), blocks("messages.md", "json"), {}
    exec(program.partition("async def")[0], names)
    decisions = list(map(Dispatcher("trial").handle, names["inputs"]))
    assert not any(isinstance(event, events.InputRejected) for each in decisions for event in each.events)
    assert json.loads(shown) == json.loads(msgspec.json.encode(decisions[-1]))


@pytest.mark.parametrize("page", ["concepts.md", "reports.md"])
def test_a_page_opens_with_a_program_that_prints_what_it_says(page, capsys):
    (program,) = blocks(page, "python")
    exec(program, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print.*  # (.*)", program) != []


@pytest.mark.parametrize(
    ("heading", "union", "common"), [("Inputs", inputs.Input, {"at", "by"}), ("Events", events.Event, set())]
)
def test_every_message_is_listed_with_its_fields(heading, union, common):
    listed = {tag: fields(table(heading), tag) for tag in table(heading)}
    assert listed == {
        kind.__struct_config__.tag: {
            (field.name, "" if field.required else "?")
            for field in msgspec.structs.fields(kind)
            if field.name not in common
        }
        for kind in get_args(union)
    }


def test_every_code_and_every_field_of_a_stop_is_listed():
    assert set(table("Refusals")) == set(get_args(events.RefusalCode))
    assert set(table("Causes")) == set(get_args(events.Shortage))
    assert set(table("Rejections")) == set(get_args(events.RejectionCode))
    assert set(table("Routes")) == set(events.RouteStop.__struct_fields__)


def test_the_limits_are_those_in_force():
    def most(kind, name):
        (field,) = (field.type for field in msgspec.inspect.type_info(kind).fields if field.name == name)
        return getattr(field, "max_length", None) or field.le

    assert [int(cells[0].replace(",", "")) for cells in table("Limits").values()] == [
        MAX_VEHICLES,
        most(inputs.AddVehicles, "vehicles"),
        MAX_ROSTERS_PER_INPUT,
        most(values.Vehicle, "seats"),
        most(values.Vehicle, "layouts"),
        most(values.Vehicle, "shifts"),
        most(values.Shift, "breaks"),
        most(values.Roster, "exceptions"),
        MAX_STANDING,
        MAX_STOPS,
        most(inputs.Call, "party"),
        MAX_BOOKING_DAYS,
        MAX_FINISHED,
        most(settings.Area, "polygons"),
        most(settings.Polygon, "outline"),
        demand.MAX_ZONES,
        demand.MAX_PERIODS,
        demand.MAX_PATTERNS,
    ]
