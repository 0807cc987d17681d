"""Reports as Chromium shows them."""

import csv

import numpy as np
import pytest

from generator.report.load import LoadStep, write_load_report
from generator.report.run import write_run_report
from tests.generator.report.pages import delivered, refused, run_of
from tests.streams.console.chromium import MISSING, find_chromium, launch_chromium

MARKUP = "<img src=x onerror=window.ran=1>"
TEXTS = [MARKUP, "=1+1", "</svg></style><script>window.ran=1</script>", "{{ 7 * 7 }} &amp; \"'", "x" * 128]


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        pytest.skip(MISSING)
    with launch_chromium() as browser:
        yield browser


def shown_text(browser, path):
    """The page's text. It must ask for nothing else, run nothing, and fit a desk and a phone alike."""
    requests, complaints = [], []
    # The page's own policy is switched off, so that escaping has to hold by itself.
    with browser.new_page(bypass_csp=True, offline=True) as page:
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(path.as_uri(), timeout=120_000)
        assert (requests, complaints) == ([path.as_uri()], [])
        assert page.evaluate("window.ran") is None
        assert page.locator("img, script").count() == 0
        assert page.locator("figure svg").first.bounding_box()["height"] > 50
        for width in (1280, 390):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == width
        return page.inner_text("body")


def test_ids_reasons_names_and_notes_stay_text(browser, tmp_path):
    rides = [delivered(f"ride {text}", 0, 2, 5, 4, vehicle=f"vehicle {text}") for text in TEXTS]
    rides.append(refused(f"refused {MARKUP}", 1, MARKUP, f"reason {MARKUP}"))
    write_run_report(tmp_path / "report.html", run_of(rides, f"name {MARKUP}", tuple(f"note {t}" for t in TEXTS)))
    shown = shown_text(browser, tmp_path / "report.html")
    expected = [f"{kind} {text}" for kind in ("ride", "vehicle", "note") for text in TEXTS]
    expected += [f"{kind} {MARKUP}" for kind in ("refused", "reason", "name")]
    assert [text for text in expected if text not in shown] == []


def test_a_load_tests_facts_stay_text(browser, tmp_path):
    path, steps = tmp_path / "report.html", [LoadStep(0, 5, 10, True)]
    timings = {"scheduled_s": np.arange(50) / 10, "latency_s": np.full(50, 0.01)}
    write_load_report(path, facts={"Service": MARKUP}, steps=steps, sustained_per_s=10, **timings)
    assert MARKUP in shown_text(browser, path)


def test_ids_of_a_trip_file_stay_text_all_the_way_to_a_comparisons_reports(browser, foreride, tmp_path):
    trips, out = tmp_path / "<i>[bold]trips.csv", tmp_path / "out"
    with trips.open("w", newline="") as file:
        header = ["id", "time", "origin_lat", "origin_lon", "destination_lat", "destination_lon"]
        rows = [[text, f"2026-03-02T07:0{n}:00Z", 59.91, 10.71 + n / 100, 59.93, 10.75] for n, text in enumerate(TEXTS)]
        csv.writer(file).writerows([header, *rows])
    options = ["--vehicles=1,2", "--policy=myopic", "--replications=2"]
    status, printed, _ = foreride("compare", f"--trips={trips}", *options, f"--out={out}")
    assert status == 0
    assert "<i>[bold]trips" in printed
    assert "<i>[bold]trips" in shown_text(browser, out / "report.html")
    shown = shown_text(browser, out / "2-vehicles" / "report.html")
    assert [text for text in TEXTS if text not in shown] == []
