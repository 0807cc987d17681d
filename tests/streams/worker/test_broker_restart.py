from streams.broker import EmbeddedBroker
from tests.streams.audit import audit
from tests.streams.rig import decisions, metric, own_topics, publish, samples, wait_for
from tests.streams.workload import City


def test_a_worker_outlasts_its_broker_and_its_probes_tell_the_truth(tmp_path, start_worker):
    with EmbeddedBroker(tmp_path / "broker") as broker:
        kafka, city = own_topics(broker.address), City()
        worker = start_worker(kafka)
        sent = len(publish(kafka, "a", city.opening() + city.calls(300)))
        broker.stop()

        wait_for(lambda: not worker.is_ready(), "the worker to miss it")
        wait_for(lambda: not samples(worker, "foreride_vehicles"), "its gauges to go")
        assert worker.get("/readyz")[0] == 503
        assert worker.get("/healthz")[0] == 200, "restarting the worker would not help"
        assert metric(worker, "foreride_ready") == 0

        broker.start()
        sent += len(publish(kafka, "a", city.calls(20)))
        decisions(kafka, "a", sent)
        worker.wait_until_ready()
        assert audit(kafka).flaws == {}
