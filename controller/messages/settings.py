"""A service's settings. They arrive as an input, so the log explains every decision."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta

from controller.messages.values import DAY_S, Checked, Latitude, Longitude, MinuteOfDay, Point, Seconds

MAX_AREA_DEGREES = 10

Policy = Literal["myopic", "two-step", "predictive"]
Solver = Literal["pso", "exact"]
Effort = Literal["low", "normal", "high"]
Weight = Annotated[float, Meta(ge=0, le=100)]
Ring = Annotated[tuple[Point, ...], Meta(min_length=3, max_length=20_000)]


def check_timezone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"`timezone` {name[:60]!r} is not an IANA name such as America/Santiago") from None


class Polygon(Checked, frozen=True):
    outline: Ring
    holes: tuple[Ring, ...] = ()


class Area(Checked, frozen=True):
    """Where calls may start and end: inside the box and, if there are polygons, inside one of them."""

    south: Latitude
    west: Longitude
    north: Latitude
    east: Longitude
    polygons: Annotated[tuple[Polygon, ...], Meta(max_length=1000)] = ()

    def __post_init__(self) -> None:
        if not (self.south < self.north and self.west < self.east):
            raise ValueError("an area needs south < north and west < east")
        if max(self.north - self.south, self.east - self.west) > MAX_AREA_DEGREES:
            raise ValueError(f"an area may span at most {MAX_AREA_DEGREES} degrees each way")


class SpeedFactor(Checked, frozen=True):
    """Speeds are multiplied by `factor` from `start_minute` to `end_minute` after local midnight."""

    start_minute: MinuteOfDay
    end_minute: MinuteOfDay
    factor: Annotated[float, Meta(ge=0.05, le=5)]

    def __post_init__(self) -> None:
        if self.end_minute <= self.start_minute:
            raise ValueError("`end_minute` must come after `start_minute`; give two entries to cross midnight")


class Swarm(Checked, frozen=True):
    """The particle swarm's parameters (Eq. 17), with the paper's values."""

    particles: Annotated[int, Meta(ge=1, le=100)] = 10
    iterations: Annotated[int, Meta(ge=1, le=100)] = 10
    inertia: Weight = 1.0
    cognitive: Weight = 2.0
    social: Weight = 2.0
    penalty_s: Annotated[float, Meta(ge=1, le=1e8)] = 1e6
    """Added to a particle's fitness for each stop at which it overloads the vehicle or breaks a promise."""
    shortlist: Annotated[int, Meta(ge=1, le=100)] = 10
    """In a larger fleet, only this many of the most promising vehicles get particles."""


class Settings(Checked, frozen=True):
    area: Area
    timezone: str = "UTC"
    clock: Literal["inputs", "wall"] = "inputs"
    """With `wall`, the worker that holds the service sends it ticks from the wall clock."""
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] = 0

    speed_kmh: Annotated[float, Meta(ge=1, le=200)] = 20.0
    """The speed along straight lines. A network has its own speeds."""
    network: Annotated[str, Meta(pattern="^[0-9a-f]{64}$")] | None = None
    """The hash of a road network. Without one, vehicles drive in straight lines."""
    snap_m: Annotated[float, Meta(ge=1, le=10_000)] = 300.0
    """How far a point may lie from the network's nearest junction."""
    speed_factors: Annotated[tuple[SpeedFactor, ...], Meta(max_length=96)] = ()
    dwell_s: Seconds = 0.0
    wheelchair_dwell_s: Seconds = 120.0
    """Extra time for each wheelchair, on boarding and on alighting."""

    max_wait_s: Seconds | None = None
    max_delay_s: Seconds | None = None
    """Delay is arrival time minus call time (or booked time) minus direct travel time."""
    max_ride_s: Seconds | None = None
    max_detour_s: Seconds | None = None
    """How much longer than the direct travel time a ride may last, from its actual pickup."""
    max_detour_share: Annotated[float, Meta(ge=0, le=100)] | None = None
    """The same as a share of the direct travel time, with the ride's own boarding left out."""
    pickup_window_s: Seconds | None = None
    """How far a pickup may slip past the time first announced."""
    booking_window_s: Seconds = 900.0
    """How long after its booked time a booked ride may be picked up."""
    standing_days_ahead: Annotated[int, Meta(ge=1, le=59)] = 14
    """How many days ahead standing rides are booked."""
    route_horizon_s: Annotated[float, Meta(ge=0, le=366 * DAY_S)] | None = None
    """`route_updated` holds only the runs that begin within this time. Later ones come as `run_planned`."""
    lock_s: Seconds | None = None
    """The next stop is fixed this long before arrival. By default 30 with vehicle reports, else 0."""

    vehicle_reports: bool = False
    """Whether vehicles report their stops. If so, the clock alone completes none."""
    no_show_wait_s: Seconds = 300.0
    silent_after_s: Annotated[float, Meta(ge=1, le=DAY_S)] = 300.0
    learn_pace: bool = True
    """Whether speeds, dwells and the margin left in promises follow what vehicles report."""
    give_up_after_s: Seconds = 3600.0
    """A ride that lost its vehicle is cancelled if none can pick it up within this time."""

    policy: Policy = "predictive"
    solver: Solver = "pso"
    wait_weight: Weight = 1.0
    """The paper's α: what a second of waiting costs, against a second of riding."""
    driving_weight: Weight = 1.0
    """What a second of driving costs, against a second of one rider's time."""
    effort: Effort = "normal"
    """How many futures and plans the predictive policy weighs."""
    reposition: bool = True
    """Whether the predictive policy moves idle vehicles toward forecast demand."""
    improve: bool = True
    """Whether the predictive policy improves booked runs by itself."""
    tau_s: Seconds | None = None
    """The paper's τ for the two-step policy. By default the expected gap between calls."""
    patterns: Annotated[int, Meta(ge=1, le=100)] = 6
    """The paper's H: how many of the likeliest zone pairs the two-step policy weighs."""
    swarm: Swarm = Swarm()

    max_clock_jump_s: Annotated[float, Meta(ge=60, le=366 * DAY_S)] = 18 * 3600.0
    """An input dated further ahead of the service's clock is rejected, unless it agrees with the one before it."""
    keep_finished_s: Annotated[float, Meta(ge=60, le=7 * DAY_S)] = 7200.0
    """How long a finished ride is remembered. An older call is rejected, as it may be a repeat."""

    def __post_init__(self) -> None:
        check_timezone(self.timezone)


def timed_otherwise(old: Settings, new: Settings) -> bool:
    """Whether legs or stops take other times."""
    names = ("speed_kmh", "network", "speed_factors", "timezone", "dwell_s", "wheelchair_dwell_s")
    return any(getattr(old, name) != getattr(new, name) for name in names)
