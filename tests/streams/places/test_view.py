from controller.messages.values import Point
from streams.places.view import roads_in_view
from tests.generator.roads.extracts import at, drawn, metres, named_town
from tests.generator.roads.grid import grid_network


def view(network, south_west, north_east, **options):
    low, high = at(*south_west), at(*north_east)
    seen = roads_in_view(network, low.lat, low.lon, high.lat, high.lon, **options)
    lines = {road.name: sorted(metres(Point(*point)) for point in road.line) for road in seen.roads}
    return lines, len(seen.roads), seen.complete


def test_each_street_is_one_line_whatever_its_directions_and_banned_turns():
    lines, count, complete = view(named_town(), (-10, -10), (810, 810))
    assert (count, complete, lines["East 23rd Street"]) == (6, True, [(0, 400), (800, 400)])


def test_only_what_reaches_into_the_box_is_given():
    assert view(named_town(), (450, -10), (500, 10)) == ({"West 23rd Street": [(400, 0), (533, 0)]}, 1, True)
    assert view(named_town(), (100, 100), (300, 300)) == ({}, 0, True)


def test_with_too_many_in_view_the_lesser_roads_are_left_out():
    lines, _, complete = view(named_town(), (-10, -10), (810, 810), most=5)
    assert (list(lines), complete) == (["5th Avenue"], False)


def test_a_road_keeps_its_bends():
    line = [(0, 0), (50, 30), (100, 0)]
    assert view(drawn([(line, {"name": "Bow"})]), (0, 0), (100, 100))[0] == {"Bow": line}


def test_a_network_from_lists_is_drawn_without_names():
    lines, count, _ = view(grid_network(1, 5, south=0, west=0), (-10, -10), (900, 10))
    assert (lines, count) == ({"": [(0, 0), (800, 0)]}, 1)
