"""Finding a service's old decisions in the journal by their `seq`."""

from collections.abc import AsyncGenerator
from typing import NamedTuple

import msgspec

from streams.api.problems import ProblemError
from streams.reading import Record, TopicReader
from streams.topics import Cluster
from streams.wire import is_stray, partition_for

_RECORD_OVERHEAD_BYTES = 600


class Entry(NamedTuple):
    """A decision as it stands in the journal."""

    seq: int
    input_offset: int
    record: Record

    @property
    def size(self) -> int:
        return len(self.record.value or b"") + _RECORD_OVERHEAD_BYTES


class _Numbers(msgspec.Struct):
    seq: int
    input_offset: int


async def read_history(cluster: Cluster, service: str, seqs: range, stop: int) -> AsyncGenerator[Entry]:
    """The decisions numbered `seqs`, which all lie before the offset `stop`.

    Old repeats can follow newer decisions, so the journal cannot be bisected. It is read from as far back as the
    decisions would lie if nothing came between them, and from twice as far whenever one proves to be missing.
    """
    partition, key = partition_for(service, cluster.partitions), service.encode()
    wanted, reach = seqs.start, len(seqs)
    async with TopicReader(cluster, cluster.kafka.decisions_topic, [partition]) as reader:
        while True:
            first = (await reader.first_offsets())[partition]
            start = max(first, stop - reach)
            async for record in reader.between(partition, start, stop):
                if record.key != key or is_stray(record.value):
                    continue
                numbers = msgspec.json.decode(record.value or b"", type=_Numbers)
                if numbers.seq > wanted:
                    break
                if numbers.seq == wanted:
                    yield Entry(numbers.seq, numbers.input_offset, record)
                    wanted += 1
            if wanted >= seqs.stop:
                return
            if start == first:
                raise ProblemError("history_gone", f"retention has removed decision {wanted} from the journal")
            reach *= 2
