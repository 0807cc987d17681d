import asyncio

from streams.broker import EmbeddedBroker
from tests.streams.audit import audit
from tests.streams.rig import own_topics
from tests.streams.soak import PARTITIONS, Soak


def test_a_short_soak_loses_and_contradicts_nothing(tmp_path, start_worker):
    class EmbeddedSoak(Soak):
        async def _restart_broker(self, _):
            await asyncio.to_thread(broker.stop)
            await asyncio.to_thread(broker.start)

    faults = ["poison", "kill_twice", "oversize", "restart_broker", "pause", "wipe"]
    with EmbeddedBroker(tmp_path / "broker") as broker:
        kafka = own_topics(broker.address, PARTITIONS)
        asyncio.run(EmbeddedSoak(kafka, [start_worker(kafka)], seed=7).run(faults, calls_each=200))
        result = audit(kafka)
    assert result.inputs > 1200
    assert result.flaws == {}
