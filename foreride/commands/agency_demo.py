"""`foreride demo agency`: a made-up day at a five-van agency, to work in."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import msgspec

from controller.network import Network
from foreride.commands import export
from foreride.commands.terminal import say
from generator.agency.bookings import local, make_riders, opening
from generator.agency.drivers import Drivers
from generator.agency.town import TIMEZONE
from streams.client import DecisionFeed, Publisher
from streams.connection import Kafka
from streams.http_client import ServiceClient

SERVICE = "agency"
_OPENS_AT_HOUR, _ENDS_AT_HOUR = 9.5, 19


async def play(
    kafka: Kafka,
    url: str,
    network: Network,
    check: Callable[[], None],
    show: Callable[[str], None] | None,
    speedup: float,
    out: Path | None,
) -> None:
    """Play the morning at once, `show` the console and go on for ever. With nobody to show, play the whole day."""
    day, riders, client = datetime.now(ZoneInfo(TIMEZONE)).date(), make_riders(), ServiceClient(url, SERVICE)
    async with Publisher(kafka) as publisher, DecisionFeed(kafka, SERVICE, "beginning") as feed:
        drivers = Drivers(SERVICE, network, publisher, feed, check)
        say(f"Booking rides for {len(riders)} made-up riders, and driving the early morning...")
        for request in opening(day, network.digest, riders):
            await drivers.tell(request)
        for name, rider in riders.items():
            client.ask("PUT", f"/riders/{name}", body=rider)
        await drivers.drive_until(local(day, _OPENS_AT_HOUR if show else _ENDS_AT_HOUR))
        if show is None:
            figures = msgspec.json.decode(client.ask("GET", "/figures"))["total"]
            say(f"The day has ended: {figures['delivered']} of {figures['calls']} rides were delivered.")
        if out is not None:
            export.command(SERVICE, out, url=url)
        if show is None:
            return
        link = msgspec.json.decode(client.ask("POST", "/tokens", body={"role": "vehicle", "vehicle": "van-1"}))["link"]
        desk = f"{url}/?{urlencode({'service': SERVICE, 'page': 'schedule'})}"
        say(f"The desk:           {desk}")
        say(f"The phone in van-1: {link}")
        say(f"The day's figures:  foreride export {SERVICE} --url {url} --out today")
        show(desk)
        say("A van drives itself until you tap a button on its page. Stop with Ctrl-C.")
        await drivers.drive_on(speedup)
