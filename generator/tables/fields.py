"""The fields of each kind of table, and the meanings that a column's name may have to supply one."""

from typing import NamedTuple


class Field(NamedTuple):
    name: str
    meanings: tuple[str, ...]
    """Best first. Each is a set of the ideas in `generator.tables.vocabulary`."""
    required: bool = False
    goes_with: str | None = None
    """A date belongs to one time: `pickup_date` goes with `pickup_time`, and `request_date` does not."""
    spellings: tuple[str, ...] = ()
    """Whole names, best first, for a field that is too rare to be known by its words."""


class Layout(NamedTuple):
    what: str
    fields: tuple[Field, ...]


def _named(name: str, *others: str) -> Field:
    return Field(name, (), spellings=(name, *others))


def _span(name: str, *stems: str) -> Field:
    """A length of time, whose column must name its unit."""
    return _named(name, *(f"{stem} {unit}" for stem in stems for unit in (*SECONDS, *MINUTES)))


SECONDS, MINUTES = ("s", "sec", "secs", "seconds"), ("min", "mins", "minutes")
_MOMENTS = ("call", "", "origin", "call origin", "planned origin", "planned")

TRIPS = Layout(
    "trips",
    (
        Field(
            "time",
            (
                *(f"{moment} {when}" for moment in _MOMENTS for when in ("date time", "time")),
                *(f"{moment} date" for moment in _MOMENTS),
                "call",
                "origin",
            ),
            required=True,
        ),
        Field("date", ("date",), goes_with="time"),
        Field("origin_lat", ("origin lat", "call origin lat", "call lat", "lat"), required=True),
        Field("origin_lon", ("origin lon", "call origin lon", "call lon", "lon"), required=True),
        Field("destination_lat", ("destination lat", "call destination lat"), required=True),
        Field("destination_lon", ("destination lon", "call destination lon"), required=True),
        Field("id", ("id", "call id", "trip id", "trip call id", "trip number", "call number")),
        Field("party", ("party", "party count", "party number", "seats", "call seats", "seats count")),
        Field("wheelchairs", ("wheelchair", "wheelchair count", "wheelchair number", "wheelchair party")),
        Field(
            "pickup_at",
            tuple(
                f"{moment} {when}"
                for moment in ("planned origin", "call origin", "planned")
                for when in ("date time", "time", "")
            ),
        ),
        Field("pickup_date", (), goes_with="pickup_at"),
        _named("arrive_by", "arrive by time", "appointment time", "appointment", "appt time", "appt", "latest arrival"),
        _span("window_s", "window", "booking window"),
        _span("max_ride_s", "max ride", "max ride time", "maximum ride time"),
        _span("boarding_s", "boarding", "load time"),
        _named("private", "private ride", "is private", "rides alone"),
        _named("return_of", "return of id", "outward id", "outward trip id", "outbound id", "outbound trip id"),
        _named("rider", "rider id", "client id", "customer id", "passenger id"),
    ),
)

FLEET = Layout(
    "a fleet",
    (
        Field("lat", ("lat", "vehicle lat", "depot lat", "origin lat", "depot origin lat"), required=True),
        Field("lon", ("lon", "vehicle lon", "depot lon", "origin lon", "depot origin lon"), required=True),
        Field("vehicle", ("vehicle id", "vehicle", "id", "vehicle number", "vehicle name", "name")),
        Field("seats", ("seats", "seats count", "seats number", "vehicle seats", "party seats", "party")),
        Field("wheelchair_places", ("wheelchair seats", "wheelchair", "wheelchair count", "wheelchair number")),
        Field("shift_start", ("shift origin", "shift origin time", "origin time", "origin date time", "origin")),
        Field(
            "shift_end",
            ("shift destination", "shift destination time", "destination time", "destination date time", "destination"),
        ),
        Field("end_lat", ("destination lat", "shift destination lat", "depot destination lat")),
        Field("end_lon", ("destination lon", "shift destination lon", "depot destination lon")),
        Field("break_start", ("break origin", "break origin time")),
        Field("break_end", ("break destination", "break destination time")),
        Field("date", ("date", "shift date")),
        _named("weekdays", "days of week", "days of the week", "working days"),
        _named("layouts", "other layouts", "seat layouts"),
    ),
)

NODES = Layout(
    "junctions",
    (
        Field("node", ("node id", "node", "id"), required=True),
        Field("lat", ("lat", "node lat"), required=True),
        Field("lon", ("lon", "node lon"), required=True),
    ),
)

EDGES = Layout(
    "links",
    (
        Field("from", ("origin", "origin node", "origin id", "origin node id", "u"), required=True),
        Field("to", ("destination", "destination node", "destination id", "destination node id", "v"), required=True),
        Field("seconds", ("seconds", "time seconds", "duration seconds", "duration time seconds", "duration time")),
        Field("metres", ("metres", "length metres", "length")),
        Field("speed_kmh", ("speed kmh", "kmh")),
    ),
)

FIELD_NAMES = tuple(dict.fromkeys(field.name for layout in (TRIPS, FLEET, NODES, EDGES) for field in layout.fields))
