import pytest

from generator.roads.tags import blocks_cars, speeds_kmh


def tags(text):
    return dict(pair.split("=") for pair in text.split(","))


@pytest.mark.parametrize(
    ("text", "forward", "backward"),
    [
        ("highway=residential", 30, 30),
        ("highway=residential,oneway=yes", 30, 0),
        ("highway=residential,oneway=-1", 0, 30),
        ("highway=residential,oneway=yes,oneway:bicycle=no", 30, 0),
        ("highway=residential,oneway=reversible", 0, 0),
        ("highway=residential,junction=roundabout", 30, 0),
        ("highway=residential,junction=circular,oneway=no", 30, 30),
        ("highway=motorway", 100, 0),
        ("highway=footway", 0, 0),
        ("highway=construction", 0, 0),
        ("highway=service,service=parking_aisle", 0, 0),
        ("highway=service,area=yes", 0, 0),
        ("highway=residential,access=private", 0, 0),
        ("highway=residential,access=destination", 30, 30),
        ("highway=residential,access=no,motorcar=yes", 30, 30),
        ("highway=residential,access=yes,motor_vehicle=no", 0, 0),
        ("highway=residential,motor_vehicle:backward=no", 30, 0),
        ("highway=residential,access=delivery;customers", 30, 30),
        ("highway=pedestrian,access=yes", 0, 0),
        ("highway=pedestrian,motor_vehicle=yes", 10, 10),
        ("highway=primary,maxspeed=70", 70, 70),
        ("highway=primary,maxspeed=25 mph", 40.2336, 40.2336),
        ("highway=primary,maxspeed=70,maxspeed:backward=30", 70, 30),
        ("highway=primary,maxspeed=60;40", 40, 40),
        ("highway=primary,maxspeed=DE:zone30", 30, 30),
        ("highway=primary,maxspeed=FR:rural", 80, 80),
        ("highway=primary,maxspeed=signals", 50, 50),
        ("highway=primary,maxspeed=0", 50, 50),
    ],
)
def test_which_way_and_how_fast(text, forward, backward):
    assert speeds_kmh(tags(text)) == pytest.approx((forward, backward))


@pytest.mark.parametrize(
    ("text", "blocked"),
    [
        ("barrier=bollard", True),
        ("barrier=bollard,motorcar=yes", False),
        ("barrier=toll_booth", False),
        ("barrier=gate", False),
        ("barrier=gate,access=private", True),
        ("barrier=gate,locked=yes", True),
    ],
)
def test_barriers(text, blocked):
    assert blocks_cars(tags(text)) is blocked
