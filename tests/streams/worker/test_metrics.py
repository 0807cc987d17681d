from types import SimpleNamespace

from controller.dispatcher import Dispatcher
from streams.worker.journal import Decided
from streams.worker.metrics import MAX_SERVICE_LABELS, Metrics
from tests.streams.workload import City


def metrics_over(held):
    return Metrics(SimpleNamespace(dispatchers=lambda: held, lags=dict, halted_services=int, not_ready=lambda: None))


def run(metrics, name, inputs):
    dispatcher = Dispatcher(name)
    metrics.published([Decided(dispatcher.handle(value), "tick", 0, 0.0) for value in inputs])
    return dispatcher


def service_labels(metrics):
    return {sample.labels.get("service") for family in metrics.registry.collect() for sample in family.samples} - {None}


def test_services_past_the_limit_share_one_label():
    held = []
    metrics = metrics_over(held)
    held += [run(metrics, f"s{number}", City(vehicles=2).opening()) for number in range(MAX_SERVICE_LABELS + 3)]
    assert len(service_labels(metrics)) == MAX_SERVICE_LABELS + 1
    assert metrics.registry.get_sample_value("foreride_vehicles", {"service": "_other", "state": "idle"}) == 6


def test_a_mistyped_name_takes_no_label():
    held = []
    metrics = metrics_over(held)
    held.append(run(metrics, "santaigo", City().calls(2)))
    assert service_labels(metrics) == set()
    assert metrics.registry.get_sample_value("foreride_inputs_rejected_total", {"code": "not_configured"}) == 2
