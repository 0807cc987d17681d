"""Checking the journal against the log of inputs, with none of the worker's own logic."""

from collections import Counter
from dataclasses import dataclass

import orjson

from controller.dispatcher import Dispatcher
from streams.wire import decode_input, encode_decision
from tests.streams.records import read_topic


@dataclass
class Audit:
    inputs: int = 0
    repeats: int = 0
    lost: int = 0
    """Inputs with no decision."""
    doubled: int = 0
    """Inputs decided under more than one `seq`."""
    contradicted: int = 0
    """Repeats that differ from the first copy."""
    gaps: int = 0
    """First copies that do not follow the `seq` before."""
    disordered: int = 0
    """Forwarded inputs decided before an earlier one, or with another content."""
    disturbed: int = 0
    """Decisions unlike those of one dispatcher given the same log in peace."""

    @property
    def flaws(self):
        return {name: count for name, count in vars(self).items() if count and name not in ("inputs", "repeats")}


def _origin(record):
    label = dict(record.headers).get("foreride_origin")
    return label and tuple(map(int, label.split(b":")[:2]))


def audit(kafka, networks=None):
    records = {(record.partition, record.offset): record for record in read_topic(kafka, kafka.inputs_topic)}
    inputs = {place: record for place, record in records.items() if _origin(record) is None}
    last_origin = {}
    result = Audit(inputs=len(inputs))
    first_copies, last_seq, answers, by_input = {}, Counter(), Counter(), {}
    for record in read_topic(kafka, kafka.decisions_topic):
        decision = orjson.loads(record.value)
        service, seq = decision["service"], decision["seq"]
        if (service, seq) in first_copies:
            result.repeats += 1
            result.contradicted += first_copies[service, seq] != record.value
            continue
        first_copies[service, seq] = record.value
        result.gaps += seq != last_seq[service] + 1
        last_seq[service] = seq
        place = record.partition, decision["input_offset"]
        by_input[place] = service, record.value
        if origin := _origin(record):
            result.disordered += origin <= last_origin.get((service, origin[0]), ())
            result.disordered += records[place].value != inputs[origin].value
            last_origin[service, origin[0]] = origin
        answers[origin or place] += 1
    result.lost = len(inputs.keys() - answers.keys())
    result.doubled = sum(count > 1 for count in answers.values())

    dispatchers = {}
    for place, record in records.items():
        service, published = by_input.get(place, ("", b""))
        if service.encode() == record.key:
            if service not in dispatchers:
                dispatchers[service] = Dispatcher(service, networks)
            in_peace = dispatchers[service].handle(decode_input(record.value), record.offset)
            result.disturbed += encode_decision(in_peace) != published
    return result
