"""What OpenStreetMap's tags mean for a car: where it may go and stop, which way, and how fast.

The speeds for surfaces and for named limits are the figures of OSRM's car profile.
"""

import math
import re
from collections.abc import Mapping

from controller.network import MAIN_ROAD, MOTORWAY, SERVICE_ROAD, STREET

Tags = Mapping[str, str]

DEFAULT_KMH = {
    "motorway": 100,
    "motorway_link": 60,
    "trunk": 80,
    "trunk_link": 50,
    "primary": 50,
    "primary_link": 40,
    "secondary": 50,
    "secondary_link": 40,
    "tertiary": 40,
    "tertiary_link": 30,
    "unclassified": 30,
    "residential": 30,
    "road": 30,
    "service": 15,
    "living_street": 10,
}
_ONLY_IF_ALLOWED_KMH = {"track": 15, "pedestrian": 10, "busway": 30}
_MINOR_SERVICES = {"parking_aisle", "driveway", "drive-through", "emergency_access"}
_RANKS = {
    "motorway": MOTORWAY,
    **dict.fromkeys(("trunk", "primary", "secondary"), MAIN_ROAD),
    **dict.fromkeys(("service", "track", "busway"), SERVICE_ROAD),
}
_NO_STOPPING_KMH = 80
"""A one-way road with this limit or more is half of a fast dual carriageway."""
_NO_STOPPING = {"no_stopping", "fire_lane"}
_PARKING_KEYS = [
    [key.format(at) for key in ("parking:{}:restriction", "parking:lane:{}", "parking:condition:{}") for at in sides]
    for sides in (("left", "both"), ("right", "both"))
]
_SLOWED_KMH: dict[str, dict[str, int]] = {
    "surface": {
        **dict.fromkeys(("cement", "compacted", "fine_gravel"), 80),
        **dict.fromkeys(("paving_stones", "metal", "bricks"), 60),
        **dict.fromkeys(("grass", "wood", "sett", "grass_paver", "gravel", "unpaved", "ground", "dirt"), 40),
        **dict.fromkeys(("pebblestone", "tartan"), 40),
        **dict.fromkeys(("cobblestone", "unhewn_cobblestone", "clay", "snow"), 30),
        **dict.fromkeys(("earth", "stone", "rocky", "sand", "ice"), 20),
        "laterite": 15,
        "mud": 10,
    },
    "tracktype": {"grade1": 60, "grade2": 40, "grade3": 30, "grade4": 25, "grade5": 20},
    "smoothness": {"intermediate": 80, "bad": 40, "very_bad": 20, "horrible": 10, "very_horrible": 5, "impassable": 0},
    "impassable": {"yes": 0},
    "status": {"impassable": 0},
    "area": {"yes": 0},
}
_OPEN_WORKS = {"no", "widening", "minor"}
MODES = ("motorcar", "motor_vehicle", "vehicle", "access")
"""From the most specific tag to the least."""
_OPEN = {"yes", "permissive", "designated", "destination", "customers", "discouraged", "official", *MODES[:-1]}
_CLOSED = {
    *("no", "private", "permit", "agricultural", "forestry", "delivery", "emergency", "military", "restricted"),
    *("psv", "bus", "taxi", "share_taxi", "minibus", "residents", "employees", "emergency_vehicle"),
    *("foot", "bicycle", "horse"),
}
_PASSABLE_BARRIERS = {
    *("no", "gate", "lift_gate", "swing_gate", "sliding_gate", "toll_booth", "border_control", "cattle_grid"),
    *("entrance", "sally_port", "height_restrictor", "arch", "bump_gate", "checkpoint", "kerb"),
}
_ONE_WAY = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),  # Its direction depends on the hour, so neither can be counted on.
}
_KMH_PER_UNIT = {"": 1, "km/h": 1, "kmh": 1, "kph": 1, "mph": 1.609344, "knots": 1.852}
_NAMED_KMH = {
    "none": 130,
    "walk": 7,
    "living_street": 10,
    "bicycle_road": 30,
    "urban": 50,
    "rural": 80,
    "trunk": 100,
    "motorway": 120,
    "nsl_restricted": 48,
    "nsl_single": 96,
    "nsl_dual": 112,
}
_LOCAL_KMH = {
    "urban": {"be-bru": 30, "ar": 40, "ph": 40, "by": 60, "ru": 60, "za": 60},
    "rural": {"be-bru": 70, "be-vlg": 70, "at": 100, "de": 100, "pl": 100, "za": 100, "ar": 110},
    "trunk": {"es": 90},
    "motorway": {"ph": 100, "by": 110, "no": 110, "ru": 110, "gb": 112, "uk": 112, "bg": 140, "pl": 140},
    "living_street": {"de": 7, "lv": 20, "ru": 20},
}
"""Where a named limit differs from the usual."""
_SPEED = re.compile(r"(?:([a-z-]+):zone:?|([a-z-]+):)?(\d{1,3}(?:\.\d+)?) ?(km/h|kmh|kph|mph|knots|)")


def speeds_kmh(tags: Tags) -> tuple[float, float]:
    """The speed along a way and against it; 0 where a car may not go."""
    highway = tags.get("highway", "")
    default = DEFAULT_KMH.get(highway) or _ONLY_IF_ALLOWED_KMH.get(highway)
    if not default or tags.get("construction", "no") not in _OPEN_WORKS:
        return 0, 0
    most = min((speeds[tags[key]] for key, speeds in _SLOWED_KMH.items() if tags.get(key) in speeds), default=math.inf)
    usually_open = highway in DEFAULT_KMH and tags.get("service") not in _MINOR_SERVICES
    # `access=yes` on a pedestrian street is about those who belong there; only a tag for vehicles lets cars in.
    modes = MODES if usually_open else MODES[:-1]
    forward, backward = (
        _limit_kmh(tags, direction) or default if runs and _allowed(tags, modes, direction, usually_open) else 0
        for direction, runs in zip(("forward", "backward"), _directions(tags), strict=True)
    )
    return min(forward, most), min(backward, most)


def rank(tags: Tags) -> int:
    if "yes" in (tags.get("motorroad"), tags.get("expressway")):
        return MOTORWAY
    return _RANKS.get(tags["highway"].removesuffix("_link"), STREET)


def has_kerb(tags: Tags) -> bool:
    """Whether a vehicle may stop along a way, and a rider get to it."""
    if rank(tags) == MOTORWAY or tags.get("junction") == "roundabout":
        return False
    if tags.get("tunnel", "no") != "no" or tags.get("bridge", "no") != "no":
        return False
    if tags["highway"] == "trunk_link" or (tags["highway"] == "trunk" and tags.get("foot") == "no"):
        return False
    if not all(_directions(tags)) and _limit_kmh(tags, "forward") >= _NO_STOPPING_KMH:
        return False
    return not all(any(tags.get(key) in _NO_STOPPING for key in keys) for keys in _PARKING_KEYS)


def blocks_cars(tags: Tags) -> bool:
    """Whether a node is a barrier that a car cannot pass."""
    if "barrier" not in tags:
        return False
    # At a crossing, the kerb is the footway's.
    raised = tags.get("kerb") == "raised" and tags.get("highway") != "crossing" and "crossing" not in tags
    opens = tags["barrier"] in _PASSABLE_BARRIERS or tags.get("bollard") == "rising"
    passable = opens and tags.get("locked") != "yes" and not raised
    return not _allowed(tags, MODES, None, passable)


def _allowed(tags: Tags, modes: tuple[str, ...], direction: str | None, otherwise: bool) -> bool:
    for mode in modes:
        for key in (f"{mode}:{direction}", mode) if direction else (mode,):
            if key in tags:
                values = {value.strip() for value in tags[key].split(";")}
                if values & _OPEN or values & _CLOSED:
                    return bool(values & _OPEN)
    return otherwise


def _directions(tags: Tags) -> tuple[bool, bool]:
    for key in ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"):
        if tags.get(key) in _ONE_WAY:
            return _ONE_WAY[tags[key]]
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return True, not implied


def _limit_kmh(tags: Tags, direction: str) -> float:
    """The lowest speed that the most specific readable tag gives, or 0."""
    for key in (
        f"maxspeed:{direction}",
        "maxspeed",
        "maxspeed:type",
        "zone:maxspeed",
        "source:maxspeed",
        "zone:traffic",
    ):
        if key in tags and (speeds := [*filter(None, map(_kmh, re.split("[;|]", tags[key])))]):
            return min(speeds)
    return 0


def _kmh(text: str) -> float:
    text = text.strip().lower()
    if match := _SPEED.fullmatch(text):
        zone_country, country, number, unit = match.groups()
        speed = float(number) * _KMH_PER_UNIT[unit or ("mph" if (zone_country or country) in ("gb", "uk") else "")]
        return speed if 1 <= speed <= 200 else 0
    region, _, name = text.rpartition(":")
    local = _LOCAL_KMH.get(name, {})
    return local.get(region) or local.get(region.partition("-")[0]) or _NAMED_KMH.get(name, 0)
