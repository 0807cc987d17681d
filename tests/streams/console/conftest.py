import pytest
from playwright.sync_api import expect

from tests.streams.console.chromium import MISSING, find_chromium, launch_chromium
from tests.streams.console.screen import PATIENCE_MS


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        pytest.skip(MISSING)
    expect.set_options(timeout=PATIENCE_MS)
    with launch_chromium() as browser:
        yield browser
