import pytest

from generator.roads.tags import blocks_cars, has_kerb, speeds_kmh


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
        ("highway=primary,maxspeed=BE-BRU:urban", 30, 30),
        ("highway=primary,maxspeed=BE-WAL:urban", 50, 50),
        ("highway=primary,maxspeed=BE-VLG:rural", 70, 70),
        ("highway=primary,source:maxspeed=RU:urban", 60, 60),
        ("highway=primary,surface=asphalt", 50, 50),
        ("highway=primary,surface=cobblestone,maxspeed=70", 30, 30),
        ("highway=primary,surface=gravel,smoothness=very_bad", 20, 20),
        ("highway=residential,surface=compacted", 30, 30),
        ("highway=unclassified,tracktype=grade5", 20, 20),
        ("highway=residential,smoothness=impassable", 0, 0),
        ("highway=residential,status=impassable", 0, 0),
        ("highway=residential,construction=yes", 0, 0),
        ("highway=residential,construction=residential", 0, 0),
        ("highway=residential,construction=minor", 30, 30),
        ("highway=residential,access=foot", 0, 0),
        ("highway=residential,access=emergency_vehicle", 0, 0),
        ("highway=residential,access=foot;motorcar", 30, 30),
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
        ("barrier=bollard,bollard=rising", False),
        ("barrier=bollard,bollard=rising,motor_vehicle=private", True),
        ("barrier=kerb,kerb=lowered", False),
        ("barrier=kerb,kerb=raised", True),
        ("barrier=kerb,kerb=raised,highway=crossing", False),
    ],
)
def test_barriers(text, blocked):
    assert blocks_cars(tags(text)) is blocked


@pytest.mark.parametrize(
    ("text", "stops"),
    [
        ("highway=residential,bridge=no", True),
        ("highway=trunk,maxspeed=100", True),
        ("highway=trunk,oneway=yes,maxspeed=70", True),
        ("highway=trunk,oneway=yes,maxspeed=80", False),
        ("highway=trunk,foot=no", False),
        ("highway=motorway_link", False),
        ("highway=primary,motorroad=yes", False),
        ("highway=primary,tunnel=yes", False),
        ("highway=primary,bridge=viaduct", False),
        ("highway=primary,junction=roundabout", False),
        ("highway=primary,parking:left:restriction=no_stopping", True),
        ("highway=primary,parking:left:restriction=no_stopping,parking:lane:right=no_stopping", False),
        ("highway=primary,parking:both:restriction=no_stopping", False),
    ],
)
def test_where_a_van_may_stop(text, stops):
    assert has_kerb(tags(text)) is stops
