import json
import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from controller.dispatcher import Dispatcher
from streams.api import limits
from streams.broker import EmbeddedBroker
from streams.network_file import save_network
from streams.processes import free_port
from streams.worker_process import WorkerProcess
from tests.generator.roads.grid import grid_network
from tests.streams.api.town import AREA, Client, Town, api_alone, at, opening, point, tick, trip, write_journal
from tests.streams.console.screen import INKED, TINTED, check_accessibility, console, on_screen, other_site, until
from tests.streams.rig import embedded_broker, own_topics, wait_for

pytestmark = pytest.mark.broker

MARKUP = "<img src=x onerror=alert(1)>"
TOKEN = "correct-horse-battery-staple"


@pytest.fixture(scope="module")
def streets():
    return grid_network(23, 34, south=AREA["south"], west=AREA["west"], speed_kmh=36)


@pytest.fixture(scope="module")
def running(tmp_path_factory, streets):
    folder = tmp_path_factory.mktemp("console")
    save_network(streets, folder / "streets")
    with embedded_broker(folder) as address:
        kafka = own_topics(address)
        with WorkerProcess(kafka, folder / "worker", arguments=["--network", str(folder / "streets")]) as worker:
            yield kafka, worker.port


@pytest.fixture
def new_town(running):
    return lambda **settings: Town(*running, inputs=opening(**settings))


def test_a_ride_booked_on_the_map_is_seen_to_be_delivered(browser, new_town, streets):
    town = new_town(network=streets.digest)
    with console(browser, town) as page:
        detail = page.locator("#detail")
        page.get_by_role("button", name="Book a ride").click()
        for place in (point(2, 1), point(4, -1)):
            page.mouse.click(*on_screen(page, place))
        expect(detail).to_contain_text("Vehicle near can pick up at 07:03")
        detail.get_by_role("button", name="Book").click()
        expect(detail.locator(".badge")).to_have_text("Waiting")
        expect(detail.locator(".bids li")).to_have_text([re.compile(r"near.* s won"), re.compile(r"far.* s \+\d")])

        ride = town.api.get("/rides/" + detail.locator("h2").inner_text().removeprefix("Ride ")).json
        assert ride["origin"] == pytest.approx(point(2, 1), abs=3e-4)
        assert ride["destination"] == pytest.approx(point(4, -1), abs=3e-4)
        path = town.api.get("/vehicles/near/route").json["path"]
        expect(page.locator("#credit")).to_contain_text("© OpenStreetMap contributors")
        assert len(path) > 25, "six kilometres of 200 m blocks"
        until(page, INKED, on_screen(page, path[20]))

        town.tell(tick(300))
        expect(detail.locator(".badge")).to_have_text("Aboard")
        town.tell(tick(900))
        expect(detail.locator(".badge")).to_have_text("Delivered")
        expect(detail.locator(".steps li")).to_contain_text(["Accepted", "Picked up", "Dropped off"])
        expect(page.locator(".figure")).to_contain_text(["1 delivered", "Mean wait3.", "Mean ride6.", "0.0%", "p99"])


def test_a_vehicle_moves_on_the_map_and_a_click_on_it_shows_its_route(browser, new_town):
    town = new_town()
    town.api.post("/rides", trip(2, 5, id="r1", party=3))
    with console(browser, town) as page:
        until(page, INKED, on_screen(page, point(1)))
        town.tell(tick(300))
        until(page, INKED, on_screen(page, point(4)))
        assert not page.evaluate(INKED, on_screen(page, point(1)))
        page.mouse.click(*on_screen(page, point(4)))
        expect(page.locator("#detail")).to_contain_text(re.compile("Vehicle nearCarrying.*3 riders.*Drop off r1"))


def test_the_map_shows_forecast_demand_and_where_a_stranded_rider_waits(browser, new_town):
    town = new_town(fleet=[("only", 1)], policy="predictive", reposition=False)
    zones = [{"centre": point(km, 1), "width_m": 300, "height_m": 300} for km in (5, 1)]
    patterns = [{"origin": 0, "destination": 1, "weight": 1}]
    periods = [{"start_minute": 0, "end_minute": 1440, "calls_per_hour": 600, "patterns": patterns}]
    town.tell(
        {"type": "set_demand", "at": at(0), "model": {"timezone": "UTC", "zones": zones, "periods": periods}},
        trip(2, 6, type="call", id="r1", at=at(0)),
        {"type": "breakdown", "at": at(300), "vehicle": "only"},
    )
    with console(browser, town) as page:
        busy, quiet = on_screen(page, point(5, 1)), on_screen(page, point(1, 1))
        until(page, TINTED, [*busy, True])
        assert page.evaluate(TINTED, [*quiet, False])
        page.get_by_label("Forecast demand").uncheck()
        until(page, TINTED, [*busy, False])
        page.mouse.click(*on_screen(page, point(4)))
        expect(page.locator("#detail")).to_contain_text(re.compile("Ride r1Waiting.*Stranded"))


def test_the_keyboard_alone_books_reassigns_and_cancels(browser, new_town):
    town = new_town(fleet=[("near", 3), ("far", 5)])
    with console(browser, town) as page:
        detail, keys = page.locator("#detail"), page.keyboard
        keys.press("b")
        keys.press("Enter")
        keys.press("ArrowRight")
        expect(page.locator(".leaflet-pan-anim")).to_have_count(0)
        until(page, "() => document.querySelector('.leaflet-map-pane').getBoundingClientRect().x < 170")
        keys.press("Enter")
        keys.press("Enter")
        expect(detail.locator(".badge")).to_have_text("Waiting")
        for _ in ("close", "the vehicle", "the field"):
            keys.press("Tab")
        keys.type("far\n")
        expect(detail.locator(".facts")).to_contain_text("farpinned")
        for key in ("Tab", "Tab", "Enter"):
            keys.press(key)
        expect(detail.get_by_role("button", name="Really cancel?")).to_be_focused()
        keys.press("Enter")
        expect(detail.locator(".badge")).to_have_text("Cancelled")
        keys.press("Escape")
        expect(detail).to_be_hidden()


def test_the_focus_stays_on_a_link_while_the_panel_changes_around_it(browser, new_town):
    town = new_town(fleet=[("van", 1)])
    for name, start in (("first", 2), ("second", 4)):
        town.api.post("/rides", trip(start, start + 1, id=name))
    with console(browser, town) as page:
        detail, held = page.locator("#detail"), []
        page.route(re.compile(r"/rides\?id=second"), lambda route: held.append(route), times=1)
        page.get_by_role("tab", name="Waiting").click()
        page.locator(".row", has_text="second").click()
        van = detail.locator(".facts").get_by_role("button", name="van")
        van.focus()
        expect(detail.locator(".facts")).not_to_contain_text("From")
        wait_for(lambda: page.wait_for_timeout(1) or held, "the request for labels")
        held[0].continue_()
        expect(detail.locator(".facts")).to_contain_text("From")
        expect(van).to_be_focused()

        page.keyboard.press("Enter")
        links = detail.locator(".steps button")
        expect(links).to_have_text(["first", "first", "second", "second"])
        links.nth(1).focus()
        town.tell(tick(150))
        expect(links).to_have_text(["first", "second", "second"])
        expect(links.first).to_be_focused()
        town.tell(tick(250))
        expect(links).to_have_text(["second", "second"])
        expect(detail).to_be_focused()


def test_ids_stay_text_everywhere(browser, new_town):
    vehicle = f"<b>{MARKUP}</b>"
    town = new_town(fleet=[(vehicle, 1)], vehicle_reports=True, max_wait_s=200)
    names = [MARKUP, "=1+1", "..", "a/b?c#d"]
    for name in names:
        town.api.post("/rides", trip(id=name))
    town.tell({"type": "position", "at": at(190), "vehicle": vehicle, "position": point(1)})
    with console(browser, town) as page:
        for tab, listed in [
            ("At risk", names),
            ("Waiting", names),
            ("Fleet", [vehicle]),
            ("Activity", [*names, *names]),
        ]:
            page.get_by_role("tab", name=tab).click()
            assert sorted(page.locator(".row b").all_text_contents()) == sorted(listed)
            assert page.locator("main img").count() == 0
        page.mouse.move(*on_screen(page, point(2)))
        expect(page.locator("#tooltip")).to_contain_text(MARKUP)
        for kind, name in [("Vehicle", vehicle), *(("Ride", name) for name in names)]:
            page.get_by_role("searchbox").fill(name)
            page.keyboard.press("Enter")
            expect(page.locator("#detail h2")).to_have_text(f"{kind} {name}")
            expect(page.locator("#detail .steps")).to_contain_text(MARKUP)
            assert page.locator("main img").count() == 0


def test_the_lists_name_a_rider_until_she_is_erased(browser, new_town):
    town = new_town(fleet=[("van", 1)], vehicle_reports=True, max_wait_s=200)
    name = f"Hélène {MARKUP}"
    town.api.send_json("PUT", "/riders/p1", {"name": name})
    for ride in ({"id": "known", "rider": "p1"}, {"id": "unknown", "rider": "p2"}, {"id": "van"}):
        town.api.post("/rides", trip(**ride))
    town.tell({"type": "position", "at": at(190), "vehicle": "van", "position": point(1)})
    with console(browser, town) as page:
        listed = page.locator(".row b")
        for tab in ("At risk", "Waiting"):
            page.get_by_role("tab", name=tab).click()
            assert sorted(listed.all_text_contents()) == [name, "unknown", "van"]
        listed.get_by_text(name).click()
        expect(page.locator("#detail h2")).to_contain_text("known")

        page.get_by_role("tab", name="Activity").click()
        town.api.post("/rides/known/cancel")
        expect(listed.get_by_text(name)).to_have_count(3)
        assert page.locator("main img").count() == 0
        town.api.send("DELETE", "/riders/p1")
        assert Client(town.api.port).get(f"/console/services/{town.name}/frame").json["names"] == []
        expect(listed.get_by_text("known", exact=True)).to_have_count(3)


def test_a_rider_who_asked_to_arrive_by_a_time_is_not_said_to_have_waited(browser, new_town):
    town = new_town()
    town.api.post("/rides", trip(id="now"))
    town.api.post("/rides", trip(id="arrival", arrive_by=at(7200)))
    town.tell(tick(7200))
    with console(browser, town) as page:
        for ride, waits in (("now", True), ("arrival", False)):
            page.get_by_role("searchbox").fill(ride)
            page.keyboard.press("Enter")
            expect(page.locator("#detail h2")).to_have_text(f"Ride {ride}")
            expect(page.locator("#detail .facts")).to_contain_text("Picked up")
            assert ("waited" in page.locator("#detail .facts").inner_text()) == waits


def test_a_standing_ride_is_set_moved_and_skipped_and_the_fleet_changed(browser, new_town):
    town = new_town(fleet=[("van", 1)], vehicle_reports=True, silent_after_s=86_400)
    town.api.send_json(
        "PUT", "/vehicles/van", {"position": point(1), "roster": {"shifts": [{"start": "07:00", "end": "16:00"}]}}
    )
    with console(browser, town, excuse="409") as page:
        detail, toast, keys = page.locator("#detail"), page.locator("#toast"), page.keyboard
        keys.press("5")
        page.get_by_role("button", name="Add a spare").click()
        detail.get_by_label("Vehicle id").fill("spare")
        detail.get_by_label("Ends").fill("08:00")
        keys.press("Enter")
        expect(toast).to_have_text("spare has joined the fleet.")

        page.get_by_role("button", name="Book a ride").click()
        for text in ("Ann Other", "0, 10.02", "0, 10.04"):
            keys.type(text)
            keys.press("Tab")
        detail.get_by_label("Every week").check()
        detail.get_by_label("Time", exact=True).fill("09:00")
        expect(detail).to_contain_text("Vehicle van can pick up at 09:00")
        keys.press("Enter")
        expect(detail).to_contain_text("Standing ride Ann Other×Mon: pick up at 09:00")
        detail.get_by_label("Skip a date").fill("2026-03-09")
        detail.get_by_role("button", name="Save").click()
        expect(detail).to_contain_text("SkippedMon 9 Mar 2026")
        check_accessibility(page)

        def drag_to_the_spare():
            page.get_by_role("navigation").get_by_role("button", name="Schedule").click()
            page.locator(".trip").drag_to(page.get_by_role("group", name="Run of spare"))

        drag_to_the_spare()
        expect(toast).to_contain_text("shift")
        page.get_by_role("navigation").get_by_role("button", name="Fleet").click()
        page.get_by_role("row", name="spare").get_by_role("button", name="Change shift").click()
        detail.get_by_label("Ends").fill("12:00")
        keys.press("Enter")
        expect(toast).to_contain_text("The hours of spare are changed")
        drag_to_the_spare()
        page.get_by_role("group", name="Run of spare").locator(".trip").click()
        for button, status in [("No-show", "No-show"), ("Undo the no-show", "Waiting")] * 2:
            detail.get_by_role("button", name=button, exact=True).click()
            expect(detail.locator(".badge")).to_have_text(status)
        expect(detail.locator(".steps")).to_contain_text("Moved by a dispatcher")


@pytest.mark.parametrize(
    ("role", "pages"),
    [("book", ["Rides", "Riders"]), ("read", ["Map", "Schedule", "Rides", "Riders", "Fleet", "Figures"])],
)
def test_a_role_is_shown_only_what_it_may_do(browser, new_town, role, pages):
    town = new_town()
    town.api.post("/rides", trip(id="r1"))
    token = town.api.post("/tokens", {"role": role}).json["token"]
    with console(browser, town, extra_http_headers={"Authorization": f"Bearer {token}"}) as page:
        expect(page.get_by_role("navigation").get_by_role("button")).to_have_text(pages)
        page.keyboard.press("3")
        page.locator("#page tbody button").click()
        expect(page.locator("#detail .facts")).to_contain_text("From")
        shown = [
            page.get_by_role("button", name=name).is_visible() for name in ("Book a ride", "Cancel ride", "Reassign")
        ]
        assert shown == [role == "book", role == "book", False]


def test_the_picker_switches_service(browser, new_town):
    one, two = new_town(), new_town(fleet=[("only", 2)], timezone="Asia/Tokyo")
    with console(browser, one) as page:
        expect(page.locator("#census")).to_contain_text("2 vehicles")
        page.get_by_label("Service").select_option(two.name)
        expect(page.locator("#census")).to_contain_text("1 vehicle")
        expect(page.locator("#clock strong")).to_have_text("16:00:00")


def test_it_says_when_it_is_stale_and_reconnects_by_itself(browser, new_town):
    town, port = new_town(), free_port()
    with ExitStack() as server:
        server.enter_context(api_alone(town.kafka, port=port))
        with console(browser, town, port, excuse="net::ERR_") as page:
            server.close()
            expect(page.locator("#status")).to_have_text("Stale")
            expect(page.get_by_role("alert")).to_contain_text("the worker does not answer")
            server.enter_context(api_alone(town.kafka, port=port))
            town.tell(tick(60))
            expect(page.locator("#clock strong")).to_have_text("07:01:00")
            expect(page.locator("#status")).not_to_have_text("Stale")


def test_an_event_source_resumes_after_kafka_was_away(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BROKER_TIMEOUT_S", 0.5)
    dispatcher = Dispatcher("town")
    with EmbeddedBroker(tmp_path) as broker, browser.new_page() as page:
        kafka = own_topics(broker.address, partitions=1)
        write_journal(kafka, map(dispatcher.handle, opening()))
        with api_alone(kafka) as server:
            page.goto(f"http://127.0.0.1:{server.port}/healthz")
            page.evaluate("""() => {
              const source = new EventSource("/v1/services/town/decisions?after=0");
              window.heard = { ids: [], breaks: 0 };
              source.onmessage = (event) => heard.ids.push(event.lastEventId);
              source.onerror = () => { heard.breaks++; heard.closed = source.readyState === source.CLOSED; };
            }""")
            until(page, "heard.ids.length === 2")
            broker.stop()
            until(page, "heard.breaks >= 2")
            assert not page.evaluate("heard.closed")
            broker.start()
            write_journal(kafka, [dispatcher.handle(tick(1))])
            assert until(page, "heard.ids.length > 2 && heard.ids") == ["1", "2", "3"]


def test_it_works_with_a_token_and_shows_it_to_no_tile_server(browser, new_town):
    town = new_town()
    town.api.post("/rides", trip(id="r1"))
    with (
        other_site() as (tiles, asked),
        api_alone(town.kafka, token=TOKEN, tile_url=tiles + "{z}/{x}/{y}.png", map_credit=MARKUP) as server,
        console(
            browser, town, server.port, also_from=[tiles], http_credentials={"username": "", "password": TOKEN}
        ) as page,
    ):
        page.locator(".row").click()
        page.get_by_role("button", name="Cancel ride").dblclick()
        expect(page.locator("#detail .badge")).to_have_text("Cancelled")
        expect(page.locator("#credit")).to_have_text(MARKUP)
        assert TOKEN not in page.url + page.content()
    assert asked
    assert all(re.fullmatch(r"/\d+/\d+/\d+\.png", path) and offered is None for path, offered in asked)


def test_a_page_of_another_site_can_neither_read_nor_book(browser, new_town):
    town = new_town()
    with other_site() as (site, _), browser.new_page() as page:
        page.goto(site)
        outcomes = page.evaluate(
            """async ([service, body]) => {
              await fetch(`${service}/rides`, { method: "POST", mode: "no-cors", body }).catch(() => {});
              const json = { method: "POST", headers: { "Content-Type": "application/json" }, body };
              const tries = await Promise.allSettled([fetch(`${service}/vehicles`), fetch(`${service}/rides`, json)]);
              return tries.map((each) => each.status);
            }""",
            [f"http://127.0.0.1:{town.api.port}{town.api.prefix}", json.dumps(trip())],
        )
    assert outcomes == ["rejected", "rejected"]
    assert town.api.get().json["seq"] == 2
