import numpy as np
import orjson
import pytest

from generator.load.tally import Tally
from streams.errors import ForerideError


def decision(seq, offset, kind, ride, **more):
    return orjson.dumps({"seq": seq, "input_offset": offset, "events": [{"type": kind, "ride": ride, **more}]})


FIRST = decision(1, 10, "ride_accepted", "c0", vehicle="v1")


def counted(*records):
    tally = Tally(["a", "b"], calls=3)
    for second, record in enumerate(records):
        tally.count(*(record if isinstance(record, tuple) else ("a", record)), now=second)
    return tally


def test_each_call_gets_the_time_of_its_decision_and_services_count_their_own_seq():
    tally = counted(FIRST, ("b", decision(1, 10, "ride_refused", "c2")), decision(2, 11, "ride_picked_up", "c0"))
    np.testing.assert_equal(tally.decided_at, [0, np.nan, 1])
    assert (tally.outcomes, tally.repeated, tally.contradictory) == ({"accepted": 1, "refused": 1}, 0, 0)
    assert tally.reached == {"a": 11, "b": 10}


@pytest.mark.parametrize(
    ("second", "repeated", "contradictory"),
    [
        pytest.param(FIRST, 1, 0, id="the same bytes"),
        pytest.param(decision(2, 11, "call_repeated", "c0"), 1, 0, id="a call that was written twice"),
        pytest.param(decision(1, 10, "ride_accepted", "c0", vehicle="v2"), 0, 1, id="the same seq, another vehicle"),
        pytest.param(decision(2, 11, "ride_accepted", "c0", vehicle="v1"), 0, 1, id="booked twice"),
        pytest.param(decision(2, 10, "ride_refused", "c0"), 0, 1, id="accepted, then refused"),
        pytest.param(decision(2, 10, "call_repeated", "c0"), 0, 1, id="one input decided twice"),
    ],
)
def test_a_second_decision_is_a_repeat_or_a_contradiction_and_the_first_stands(second, repeated, contradictory):
    tally = counted(FIRST, second)
    assert (tally.repeated, tally.contradictory) == (repeated, contradictory)
    assert (tally.decided_at[0], tally.outcomes) == (0, {"accepted": 1})


@pytest.mark.parametrize(
    ("kind", "ride"),
    [("call_repeated", "c0"), ("ride_accepted", "w0"), ("ride_accepted", "c3"), ("input_rejected", None)],
)
def test_what_answers_no_call_of_the_test_decides_none(kind, ride):
    assert np.isnan(counted(decision(1, 10, kind, ride)).decided_at).all()


def test_a_record_that_is_no_decision_is_named():
    with pytest.raises(ForerideError, match="journal of a holds a record that is not a decision"):
        counted(b"{}")
