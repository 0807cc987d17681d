"""A small agency's day on Midtown's roads, played at a desk and on a phone."""

import csv
import json
import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from generator.roads.build import build_network
from generator.roads.osm import read_osm
from streams.network_file import save_network
from streams.worker_process import WorkerProcess
from tests.streams.api.town import Town
from tests.streams.console.screen import check_accessibility, console, watched_page
from tests.streams.rig import embedded_broker, own_topics, run_foreride, wait_for

pytestmark = pytest.mark.broker

NAME = "Hélène <b>Dupont</b>"
NOTES = "<img src=x onerror=alert(1)> Knock twice"
GARAGE = {"lat": 40.7465, "lon": -73.9935}
PHONE = {"viewport": {"width": 390, "height": 780}, "is_mobile": True, "has_touch": True}


def local(time):
    return f"2026-03-02T{time}:00-05:00"


def opening(network):
    settings = {"area": {"south": 40.73, "west": -74.02, "north": 40.765, "east": -73.96}, "network": network}
    settings |= {"timezone": "America/New_York", "vehicle_reports": True, "silent_after_s": 86_400, "dwell_s": 60}
    roster = {"shifts": [{"start": "08:00", "end": "17:00", "breaks": [{"start": "12:30", "duration_s": 1800}]}]}
    vans = [{"id": f"van-{n}", "position": GARAGE, "wheelchair_places": 1, "roster": roster} for n in (1, 2)]
    return [
        {"type": "configure", "at": local("07:00"), "settings": settings | {"reposition": False}},
        {"type": "add_vehicles", "at": local("07:00"), "vehicles": vans},
    ]


@pytest.fixture
def agency(data_dir, tmp_path):
    network = build_network(read_osm(data_dir / "roads/midtown-manhattan.osm.pbf")).network
    save_network(network, tmp_path / "midtown")
    with embedded_broker(tmp_path) as address:
        kafka = own_topics(address)
        with WorkerProcess(kafka, tmp_path / "worker", arguments=["--network", str(tmp_path / "midtown")]) as worker:
            yield Town(kafka, worker.port, "midtown", opening(network.digest))


def turn_to(desk, page):
    desk.get_by_role("navigation").get_by_role("button", name=page).click()


def choose(desk, label, text, suggestion):
    """From the keyboard, in the field that has the focus."""
    expect(desk.get_by_role("combobox", name=label, exact=True)).to_be_focused()
    desk.keyboard.type(text)
    expect(desk.locator("#detail").get_by_role("option", selected=True).first).to_contain_text(suggestion)
    desk.keyboard.press("Tab")


def add_the_rider(desk):
    turn_to(desk, "Riders")
    desk.get_by_role("button", name="New rider").click()
    form = desk.locator("#detail")
    for label, text in {
        "Name": NAME,
        "Phone": "212 555 0142",
        "Notes for the driver": NOTES,
        "In wheelchairs": "1",
    }.items():
        form.get_by_label(label, exact=True).fill(text)
    form.get_by_role("button", name="Add a place").click()
    for text in ("Home", "Side door"):
        desk.keyboard.type(text)
        desk.keyboard.press("Tab")
    choose(desk, "Address", "222 w 23rd st", "222 West 23rd Street")
    check_accessibility(desk)
    form.get_by_role("button", name="Save").click()
    expect(desk.locator("#page tbody tr")).to_contain_text([NAME])


def book_with_a_return(desk):
    keys, form = desk.keyboard, desk.locator("#detail")
    keys.press("Escape")
    keys.press("2")
    keys.press("b")
    choose(desk, "Rider", "helene", NAME)
    choose(desk, "Pickup", "ho", "Home, 222 West 23rd Street")
    choose(desk, "Drop-off", "empire state bilding", "Empire State Building")
    keys.type("Arrive")
    form.get_by_label("Time", exact=True).fill("07:50")
    expect(form).to_contain_text("These times would work")
    check_accessibility(desk)
    form.get_by_role("button", name=re.compile(r"^08:")).press("Enter")
    expect(form).to_contain_text("can pick up at 08:")
    form.get_by_label("Time", exact=True).fill("09:30")
    form.get_by_label("With a return").press("Space")
    form.get_by_label("Return pickup").fill("11:30")
    expect(form).to_contain_text(re.compile(r"Return: vehicle van-\d can pick up at 11:3"))
    keys.press("Enter")
    expect(form.locator(".facts")).to_contain_text(re.compile("Dupont.*1 wheelchair.*Arrive by09:30"))
    expect(desk.locator(".trip")).to_contain_text([NAME, NAME])


def change_it(desk):
    form = desk.locator("#detail")
    form.get_by_role("button", name="Change").click()
    form.get_by_label("Time", exact=True).fill("10:00")
    expect(form).to_contain_text("can pick up at 09:")
    form.get_by_role("button", name="Save the change").click()
    expect(form.locator(".facts")).to_contain_text("Arrive by10:00")
    expect(form.locator(".steps")).to_contain_text(re.compile("Changed.*by dispatch"))
    check_accessibility(desk)


def print_the_manifest(desk, van):
    desk.get_by_role("button", name=f"Manifest of {van}").click()
    sheet = desk.locator(".manifest")
    for text in (van, NAME, NOTES, "212 555 0142", "Home, 222 West 23rd Street", "Side door", "by 10:00", "Break"):
        expect(sheet).to_contain_text(text)
    check_accessibility(desk)
    desk.evaluate("() => { window.print = () => { window.printed = true; }; }")
    desk.get_by_role("button", name="Print").click()
    desk.emulate_media(media="print")
    assert (desk.evaluate("window.printed"), sheet.is_visible(), desk.get_by_role("navigation").is_visible()) == (
        True,
        True,
        False,
    )
    desk.emulate_media(media="screen")


def drive(phone, agency, out, back):
    def advance(time):
        agency.tell({"type": "tick", "at": time})
        seq = agency.api.get().json["seq"]
        wait_for(lambda: phone.evaluate("JSON.parse(localStorage['foreride-driver']).sheet.seq") >= seq, "the phone")

    def tap(name):
        stop.get_by_role("button", name=name, exact=True).tap()

    def ride(name):
        return agency.api.get(f"/rides/{name}").json

    stop, status = phone.locator("#next"), phone.get_by_role("status")
    for text in (NAME, NOTES, "222 West 23rd Street", "Side door"):
        expect(stop).to_contain_text(text)
    origin = ride(out)["origin"]
    expect(stop.get_by_role("link", name="Navigate")).to_have_attribute(
        "href", re.compile(f"{origin['lat']},{origin['lon']}")
    )
    check_accessibility(phone)
    boarding = ride(out)["expected_pickup_at"]
    advance(boarding)
    expect(phone.locator("#locating")).to_have_text("Your position is sent while this page is open.")

    tap("No-show")
    wait_for(lambda: ride(out)["status"] == "no_show", "the wrong tap")
    phone.get_by_role("button", name="Undo: no-show").tap()
    wait_for(lambda: ride(out)["status"] == "waiting", "the undo")
    expect(status).to_have_text("Online")

    # Going offline would fail a request that is under way, which the browser logs as an error.
    with phone.expect_response(re.compile("/run")) as answer:
        pass
    answer.value.finished()
    phone.context.set_offline(True)
    tap("Arrived")
    expect(stop).to_contain_text("Wait until")
    tap("Picked up")
    phone.reload()
    expect(status).to_have_text("Offline, 2 reports to send")
    expect(stop).to_contain_text("Drop off")
    check_accessibility(phone)
    agency.tell({"type": "tick", "at": (datetime.fromisoformat(boarding) + timedelta(minutes=9)).isoformat()})
    assert ride(out)["status"] == "waiting"
    there = ride(out)["destination"]
    phone.context.set_geolocation({"latitude": there["lat"], "longitude": there["lon"]})
    phone.context.set_offline(False)
    expect(status).to_have_text("Online")
    late = datetime.fromisoformat(ride(out)["picked_up_at"]) - datetime.fromisoformat(boarding)
    assert (ride(out)["status"], round(late.total_seconds())) == ("aboard", 0)
    tap("Dropped off")
    wait_for(lambda: ride(out)["status"] == "delivered", "the drop-off")

    agency.api.send_json("PATCH", f"/rides/{back}", {"pickup_at": local("11:00")})
    expect(phone.get_by_role("alert")).to_contain_text(re.compile("Your route has changed.*Changed: Hélène.*11:0"))
    check_accessibility(phone)
    assert phone.locator("main img, main h3 b").count() == 0


def test_a_day_at_the_desk_and_on_a_phone(agency, browser, tmp_path):
    token = agency.api.post("/tokens", {"role": "dispatch"}).json["token"]
    with console(browser, agency, extra_http_headers={"Authorization": f"Bearer {token}"}) as desk:
        check_accessibility(desk)
        add_the_rider(desk)
        book_with_a_return(desk)
        change_it(desk)
        out, back = agency.api.get("/rides").json["rides"]
        assert (back["return_of"], back["origin"]) == (out["id"], out["destination"])
        lost, left = out["vehicle"], "van-2" if out["vehicle"] == "van-1" else "van-1"
        print_the_manifest(desk, lost)

        agency.tell({"type": "tick", "at": local("08:30")})
        turn_to(desk, "Fleet")
        desk.get_by_role("row", name=lost).get_by_role("button", name="Broke down").dblclick()
        expect(desk.locator("#toast")).to_contain_text(re.compile(r"out for this shift. [12] rides? moved\."))
        assert len(agency.api.get("/runs?date=2026-03-03").json["runs"]) == 2, "its later days stay"
        desk.get_by_role("row", name=left).get_by_role("button", name="Driver's link").click()
        desk.get_by_role("button", name="Make a link").click()
        expect(desk.get_by_role("img", name="QR code")).to_be_visible()
        check_accessibility(desk)

        link = desk.get_by_role("link", name="Open the driver's page").get_attribute("href")
        place = {"latitude": out["origin"]["lat"], "longitude": out["origin"]["lon"]}
        with watched_page(browser, link, geolocation=place, permissions=["geolocation"], **PHONE) as phone:
            drive(phone, agency, out["id"], back["id"])

        desk.get_by_role("searchbox", name="Find a ride").fill("555 0142")
        desk.keyboard.press("Enter")
        expect(desk.locator("#page tbody tr")).to_contain_text(["Waiting", "Delivered"])
        check_accessibility(desk)
        turn_to(desk, "Figures")
        expect(desk.locator(".tiles")).to_contain_text(re.compile("Served100.0%1 of 1 ended; 1 to come.*No-shows0"))
        check_accessibility(desk)
        with desk.expect_download() as download:
            desk.get_by_role("link", name="Download rides.csv").click()
        url = f"http://127.0.0.1:{agency.api.port}"
        run = run_foreride("export", agency.name, "--url", url, "--out", tmp_path / "day", FORERIDE_TOKEN=token)
        assert run.returncode == 0, run.stderr
        written = (tmp_path / "day/rides.csv").read_text(encoding="utf-8")
        assert download.value.path().read_text(encoding="utf-8") == written
        assert [(row["status"], row["rider_name"]) for row in csv.DictReader(written.splitlines())] == [
            ("delivered", NAME),
            ("waiting", NAME),
        ]
        assert json.loads((tmp_path / "day/summary.json").read_text())["vehicles"][left]["driven_m"] > 1000

        turn_to(desk, "Riders")
        desk.locator("#page").get_by_role("button", name=NAME).click()
        desk.get_by_role("button", name="Erase").dblclick()
        expect(desk.locator("#page caption")).to_have_text("0 riders")
        turn_to(desk, "Schedule")
        expect(desk.locator(".trip")).to_have_count(2)
        assert "Dupont" not in desk.content()
    assert b"Dupont" not in agency.api.get("/rides?format=csv").body
