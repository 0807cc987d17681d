import asyncio
import csv
import io

import pytest

from streams.reading import TopicReader
from streams.topics import open_cluster
from tests.streams.api.town import api_alone, point, segment, tick, trip

pytestmark = pytest.mark.broker

DUPONT = {
    "name": "Hélène Dupont",
    "phone": "+33 6 12 34 56 78",
    "notes": "Afraid of dogs",
    "places": [{"name": "Home", "position": point(2), "address": "3 rue des Lilas", "notes": "Blue gate"}],
    "needs": {"party": 2, "wheelchairs": 1},
}
SECRETS = (b"Dupont", b"34 56", b"dogs", b"Lilas", b"Blue gate")


def records(kafka, topic, partitions):
    async def read():
        async with TopicReader(await open_cluster(kafka), topic, range(partitions)) as reader:
            return [record for partition in range(partitions) async for record in reader.everything(partition)]

    return asyncio.run(read())


def test_a_rider_is_known_on_every_worker_and_to_no_other_service(town, new_town):
    with api_alone(town.kafka) as root:
        other = root.of(town.name)
        assert other.get("/riders/p1").problem == (404, "unknown_rider")
        assert town.api.send_json("PUT", "/riders/p1", DUPONT).status == 201
        rider = other.get("/riders/p1").json
        assert (rider["name"], rider["places"], rider["needs"]["wheelchairs"]) == (DUPONT["name"], DUPONT["places"], 1)
        assert other.send_json("PUT", "/riders/p1", rider | {"notes": ""}).status == 200
    assert town.api.get("/riders?q=HELENE").json == {"riders": [rider | {"notes": ""}], "total": 1}
    assert new_town().api.get("/riders").json["riders"] == []


def test_details_are_only_in_their_own_topic_and_erasing_them_leaves_the_rides(town, api_worker):
    town.api.send_json("PUT", "/riders/p1", DUPONT)
    town.api.post("/rides", trip(id="r1", rider="p1"))
    town.tell(tick(900))
    assert town.api.send_json("PUT", "/riders/p1", DUPONT | {"phone": 3456}).problem == (422, "malformed")
    views = ("/rides", "/rides?format=csv", "/runs", "/vehicles/near/run", "/riders", "/riders/p1")
    assert all(b"Dupont" in town.api.get(path).body for path in views)

    kafka = town.kafka
    topics = (kafka.inputs_topic, kafka.decisions_topic, kafka.fleet_topic)
    elsewhere = [record.value or b"" for topic in topics for record in records(kafka, topic, kafka.partitions)]
    elsewhere += [path.read_bytes() for path in api_worker.data_dir.rglob("*") if path.is_file()]
    elsewhere.append(api_worker.get("/metrics")[1].encode())
    assert not any(secret in raw for raw in elsewhere for secret in SECRETS)

    assert [town.api.send("DELETE", "/riders/p1").status for _ in range(2)] == [204, 204]
    last = records(kafka, kafka.riders_topic, 1)[-1]
    assert (last.key, last.value) == (f"{town.name}/p1".encode(), None)
    with api_alone(kafka) as root:
        for api in (town.api, root.of(town.name)):
            assert not any(secret in api.get(path).body for path in views for secret in SECRETS)
            assert api.get("/rides?q=dupont").json["rides"] == []
            assert [ride["status"] for ride in api.get("/rides?rider=p1").json["rides"]] == ["delivered"]


@pytest.mark.parametrize("text", ["=HYPERLINK(1)", "+1", "-2+3", "@x", ' \t=1,"a"\r\nb', "<b>🚐</b>"])
def test_a_riders_text_stays_text_in_csv(town, text):
    home = {"name": "Home", "position": point(2), "address": text}
    town.api.send_json("PUT", f"/riders/{segment(text)}", {"name": text, "places": [home]})
    town.api.post("/rides", trip(id=text, rider=text))
    (row,) = csv.DictReader(io.StringIO(town.api.get("/rides?format=csv").body.decode(), newline=""))
    cells = {row[name] for name in ("id", "rider", "rider_name", "origin_address")}
    assert cells == {text if text.startswith("<") else f"'{text}"}


def test_bad_riders_are_refused_with_the_cause(town):
    for body, cause in [
        ({"nmae": "x"}, "nmae"),
        ({"name": "x" * 201}, "200"),
        ({"id": "p2"}, "differs"),
        ({"needs": {"wheelchairs": 2}}, "party"),
        ({"places": [{"name": "Home"}]}, "position"),
    ]:
        reply = town.api.send_json("PUT", "/riders/p1", body)
        assert (reply.problem, cause in reply.json["detail"]) == ((422, "malformed"), True)
    assert town.api.send_json("PUT", "/riders/" + "x" * 129, {}).problem == (400, "bad_request")
    assert town.api.get("/riders").json["total"] == 0
