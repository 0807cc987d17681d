"""How a scenario's drivers drive and report. By default they keep to the plan and every report arrives at once."""

from typing import Annotated

from msgspec import Meta

from controller.messages.values import Checked

Share = Annotated[float, Meta(ge=0, le=1)]
Mishap = Annotated[float, Meta(ge=0, le=0.9)]
Factor = Annotated[float, Meta(ge=0.2, le=5)]
Span = Annotated[float, Meta(ge=1, le=3600)]


class Drivers(Checked, frozen=True):
    noise: Share = 0.0
    """The standard deviation of a leg's travel time, as a share of the planned one."""
    report_every_s: Span = 60.0
    speed_factor: Factor = 1.0
    """Real speeds, as a multiple of those in the settings."""
    dwell_factor: Factor = 1.0
    lost_share: Mishap = 0.0
    late_share: Share = 0.0
    late_s: Span = 600.0
    """A late report takes up to this long."""
    repeat_share: Share = 0.0
    dead_spot_share: Mishap = 0.0
    """Of the time, in which a tablet neither sends nor receives. Then it sends what it has kept, in any order."""
    dead_spot_s: Span = 300.0
    position_noise_m: Annotated[float, Meta(ge=0, le=1000)] = 0.0
    wild_position_share: Mishap = 0.0
    forgotten_tap_share: Mishap = 0.0
    wrong_tap_share: Mishap = 0.0
    no_sign_on_share: Share = 0.0
    """Of shifts, in which a tablet sends nothing before its first tap."""
    no_sign_off_share: Share = 0.0
    """Of shifts, in which it is switched off after the last ride."""
