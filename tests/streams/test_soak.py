from benchmarks.soak import soak


def test_a_short_soak_loses_and_contradicts_nothing(tmp_path):
    faults = ["poison", "kill_twice", "oversize", "restart_broker", "pause", "wipe"]
    result = soak(tmp_path, faults, calls_each=200, seed=7)
    assert result.inputs > 1200
    assert result.flaws == {}
