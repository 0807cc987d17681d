"""What the fleet table holds: each service's snapshot, in parts, and each partition's checkpoint.

No key is ever given a different value. A newer entry has a new key, and only when it is stored are older ones
deleted. So a crash between two parts, or a late write by a worker that has lost the partition, spoils nothing.

    v1/snapshot/SERVICE/SEQ/DIGEST/PART/PARTS   a slice of the zstd-compressed snapshot
    v1/checkpoint/PARTITION/NEXT_INPUT          JSON
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import cramjam
import msgspec

from streams.errors import ForerideError

FORMAT = 1
PART_BYTES = 900_000
"""A part fits Kafka's default record size."""

_ANY_KEY = re.compile(rb"v[0-9]+/")


class Checkpoint(msgspec.Struct, frozen=True, omit_defaults=True):
    """The snapshots cover every input before `next_input`, and every decision before `next_decision`."""

    next_input: int
    next_decision: int
    services: int
    partitions: int
    forwarded: dict[int, int] | None = None
    """For each other partition, the last of its offsets whose copy lies before `next_input`. The first release
    forwarded nothing, and left this out."""


class Key(NamedTuple):
    kind: str
    owner: str
    """A service, or the number of a partition."""
    age: int
    """A snapshot's `seq`, or a checkpoint's `next_input`."""
    digest: str = ""
    part: int = 0
    parts: int = 1

    def encode(self) -> bytes:
        return "/".join(map(str, (f"v{FORMAT}", *(self if self.kind == "snapshot" else self[:3])))).encode()


def parse_key(raw: bytes) -> Key:
    version, *fields = raw.decode(errors="replace").split("/")
    if version[:1] == "v" and version[1:].isdecimal() and int(version[1:]) > FORMAT:
        raise ForerideError(
            f"the fleet table holds format {version[1:]}, and this release reads up to {FORMAT}; upgrade Foreride"
        )
    match fields:
        case ["checkpoint", partition, age] if (partition + age).isdecimal():
            return Key("checkpoint", partition, int(age))
        case ["snapshot", service, seq, digest, part, parts] if (seq + part + parts).isdecimal():
            return Key("snapshot", service, int(seq), digest, int(part), int(parts))
    raise ForerideError(f"the fleet table holds a key that no worker wrote: {raw[:80]!r}")


def is_table_key(raw: bytes | None) -> bool:
    """Whether a worker of any release may have written it."""
    return _ANY_KEY.match(raw or b"") is not None


def snapshot_entries(service: str, seq: int, snapshot: bytes, part_bytes: int | None = None) -> dict[bytes, bytes]:
    packed = bytes(cramjam.zstd.compress(snapshot, level=1))
    part_bytes = part_bytes or PART_BYTES
    starts = range(0, len(packed), part_bytes)
    digest = _digest(packed)
    return {
        Key("snapshot", service, seq, digest, part, len(starts)).encode(): packed[start : start + part_bytes]
        for part, start in enumerate(starts)
    }


def checkpoint_entry(partition: int, checkpoint: Checkpoint) -> dict[bytes, bytes]:
    return {Key("checkpoint", str(partition), checkpoint.next_input).encode(): msgspec.json.encode(checkpoint)}


def latest_checkpoint(entries: Mapping[bytes, bytes]) -> Checkpoint | None:
    """Of the entries of one partition."""
    ages = {raw: key.age for raw in entries if (key := parse_key(raw)).kind == "checkpoint"}
    if not ages:
        return None
    try:
        return msgspec.json.decode(entries[max(ages, key=ages.__getitem__)], type=Checkpoint)
    except msgspec.DecodeError as error:
        raise ForerideError(f"the fleet table holds a damaged checkpoint: {error}") from None


def latest_snapshots(entries: Mapping[bytes, bytes]) -> dict[str, bytes]:
    """Each service's newest snapshot that has all its parts."""
    found: defaultdict[Key, dict[int, bytes]] = defaultdict(dict)
    for raw, value in entries.items():
        if (key := parse_key(raw)).kind == "snapshot":
            found[key._replace(part=0)][key.part] = value
    newest = {key.owner: key for key in sorted(found) if len(found[key]) == key.parts}
    snapshots = {}
    for service, key in newest.items():
        packed = b"".join(value for _, value in sorted(found[key].items()))
        if _digest(packed) != key.digest:
            raise ForerideError(f"the snapshot of service {service} at seq {key.age} is damaged")
        snapshots[service] = bytes(cramjam.zstd.decompress(packed))
    return snapshots


def superseded(keys: Iterable[bytes], written: Iterable[bytes]) -> list[bytes]:
    """The keys that are of no more use once those `written` are stored."""
    newest = {(key.kind, key.owner): key.age for key in map(parse_key, written)}
    return [raw for raw in keys if (key := parse_key(raw)).age < newest.get((key.kind, key.owner), -1)]


def _digest(packed: bytes) -> str:
    return hashlib.sha256(packed).hexdigest()[:16]
