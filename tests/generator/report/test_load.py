import numpy as np

from generator.report.load import LoadStep, write_load_report
from tests.generator.report.pages import Report


def test_each_step_has_its_own_rate_latency_and_losses(tmp_path):
    scheduled = np.concatenate([np.arange(100) / 10, 10 + np.arange(200) / 20])
    latency = np.concatenate([np.full(100, 0.005), np.full(190, 0.02), np.full(10, np.nan)])
    steps = [LoadStep(0, 10, 10, True), LoadStep(10, 20, 20, False)]
    path = tmp_path / "report.html"
    write_load_report(
        path, facts={}, scheduled_s=scheduled, latency_s=latency, steps=steps, sustained_per_s=10, contradictory=2
    )
    report = Report(path)
    assert report.rows("Steps") == [
        ["0 to 10 s", "Sustained", "10.0", "10.0", "5.00 ms", "5.00 ms", "5.00 ms", "0"],
        ["10 to 20 s", "Not sustained", "20.0", "19.0", "20 ms", "20 ms", "20 ms", "10"],
    ]
    assert report.tiles.items() >= {"Sustained": "10 /s", "Lost": "10", "Contradictory": "2"}.items()


def test_a_test_in_which_nothing_was_answered_says_so(tmp_path):
    path, steps = tmp_path / "report.html", [LoadStep(0, 5, 1, False)]
    write_load_report(
        path, facts={}, scheduled_s=np.arange(5), latency_s=np.full(5, np.nan), steps=steps, sustained_per_s=None
    )
    assert Report(path).tiles.items() >= {"Sustained": "None", "Lost": "5", "p99 latency": "–"}.items()
