"""What OpenStreetMap's tags mean for a car: where it may go, which way, and how fast."""

import re
from collections.abc import Mapping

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
_MODES = ("motorcar", "motor_vehicle", "vehicle", "access")
"""From the most specific tag to the least."""
_OPEN = {"yes", "permissive", "designated", "destination", "customers", "discouraged", "official"}
_CLOSED = {
    *("no", "private", "permit", "agricultural", "forestry", "delivery", "emergency", "military", "restricted"),
    *("psv", "bus", "taxi", "residents", "employees"),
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
_SPEED = re.compile(r"(?:([a-z-]+):zone:?|([a-z-]+):)?(\d{1,3}(?:\.\d+)?) ?(km/h|kmh|kph|mph|knots|)")


def speeds_kmh(tags: Tags) -> tuple[float, float]:
    """The speed along a way and against it; 0 where a car may not go."""
    highway = tags.get("highway", "")
    default = DEFAULT_KMH.get(highway) or _ONLY_IF_ALLOWED_KMH.get(highway)
    if not default or tags.get("area") == "yes" or tags.get("impassable") == "yes":
        return 0, 0
    usually_open = highway in DEFAULT_KMH and tags.get("service") not in _MINOR_SERVICES
    # `access=yes` on a pedestrian street is about those who belong there; only a tag for vehicles lets cars in.
    modes = _MODES if usually_open else _MODES[:-1]
    forward, backward = (
        _limit_kmh(tags, direction) or default if runs and _allowed(tags, modes, direction, usually_open) else 0
        for direction, runs in zip(("forward", "backward"), _directions(tags), strict=True)
    )
    return forward, backward


def blocks_cars(tags: Tags) -> bool:
    """Whether a node is a barrier that a car cannot pass."""
    if "barrier" not in tags:
        return False
    passable = tags["barrier"] in _PASSABLE_BARRIERS and tags.get("locked") != "yes" and tags.get("kerb") != "raised"
    return not _allowed(tags, _MODES, None, passable)


def _allowed(tags: Tags, modes: tuple[str, ...], direction: str | None, otherwise: bool) -> bool:
    for mode in modes:
        for key in (f"{mode}:{direction}", mode) if direction else (mode,):
            values = {value.strip() for value in tags.get(key, "").split(";")}
            if values & (_OPEN | _CLOSED):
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
    for key in (f"maxspeed:{direction}", "maxspeed", "maxspeed:type", "zone:maxspeed"):
        if speeds := [speed for text in re.split("[;|]", tags.get(key, "")) if (speed := _kmh(text.strip().lower()))]:
            return min(speeds)
    return 0


def _kmh(text: str) -> float:
    if match := _SPEED.fullmatch(text):
        zone_country, country, number, unit = match.groups()
        speed = float(number) * _KMH_PER_UNIT[unit or ("mph" if (zone_country or country) in ("gb", "uk") else "")]
        return speed if 1 <= speed <= 200 else 0
    return _NAMED_KMH.get(text.rpartition(":")[2], 0)
