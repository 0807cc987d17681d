import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.places import search_loosely
from generator.roads.build import build_network
from generator.roads.osm import read_osm
from streams.places.naming import name_point
from streams.places.search import MAX_QUERY_CHARS, find_places
from tests.generator.roads.extracts import at, drawn, metres, named_town
from tests.generator.roads.grid import grid_network


@pytest.mark.parametrize(
    ("query", "name"),
    [
        ("7 West 23rd Street", "7 West 23rd Street"),
        ("7 w 23 st", "7 West 23rd Street"),
        ("7 E. 23RD ST.", "7 East 23rd Street"),
        ("23 w23rd", "23 West 23rd Street"),
        ("west twenty-third street 9", "9 West 23rd Street"),
        ("9 wset 23rd stret, millbrook, apt 4", "9 West 23rd Street"),
        ("9 east 23dr", "9 East 23rd Street"),
        ("350 fifth ave", "350 5th Avenue"),
        ("350 fifthave", "350 5th Avenue"),
        ("3 rue de l eglise", "3 Rue de l'Église"),
        ("3 r. EGLISE", "3 Rue de l'Église"),
        ("bahnhofstr. 12 A", "12a Bahnhofstraße"),
        ("bahnhof strasse 12", "12a Bahnhofstraße"),
        ("st marys rd", "Saint Mary's Road"),
        ("saint mrays", "Saint Mary's Road"),
        ("5th ave & e 23rd", "5th Avenue & East 23rd Street"),
        ("eglise at st marys", "Rue de l'Église & Saint Mary's Road"),
        ("west 23/fifth", "West 23rd Street & 5th Avenue"),
        ("cafe zoe", "Café Zoë"),
        ("mercy hosp", "Mercy General Hospital"),
        ("mer", "Mercy General Hospital"),
        ("hospital 5th avenue", "Mercy General Hospital"),
    ],
)
def test_what_is_typed_loosely_is_found_first(query, name):
    assert find_places(named_town(), query)[0].name == name


def test_a_place_has_its_kind_position_address_and_town():
    (hospital,) = find_places(named_town(), "mercy")
    assert (hospital.kind, metres(hospital.position), hospital.detail) == (
        "place",
        (15, 200),
        "350 5th Avenue, Millbrook",
    )


def test_a_corner_is_given_once_where_its_streets_meet_and_not_if_they_never_do():
    corners = [place for place in find_places(named_town(), "east 23rd and bahnhofstr") if "&" in place.name]
    assert [metres(place.position) for place in corners][:1] == [(800, 400)]
    assert len({place.name for place in corners}) == len(corners)
    assert not any("&" in place.name for place in find_places(named_town(), "5th ave & bahnhofstr"))


def test_numbers_are_filled_in_between_the_ends_of_an_interpolation():
    ends = [((x, 10), {"addr:housenumber": number, "addr:street": "Elm Road"}) for x, number in ((0, 2), (400, 10))]
    line = [(0, 10), (50, 10), (400, 10)], {"highway": None, "addr:interpolation": "even"}
    network = drawn([([(0, 0), (900, 0)], {}), line], spots=ends)
    found = [find_places(network, f"{number} elm")[0] for number in (4, 8)]
    assert [(each.name, metres(each.position)) for each in found] == [
        ("4 Elm Road", (100, 10)),
        ("8 Elm Road", (300, 10)),
    ]
    assert len(network.gazetteer.places) == 5


def test_a_number_that_the_map_lacks_gives_the_nearest_on_that_street_and_not_the_same_on_another():
    def home(number, street):
        return {"addr:housenumber": number, "addr:street": street}

    spots = [((0, 9), home(20, "East 34th Street")), ((9, 9), home(20, "West 44th Street"))]
    spots += [((20 + number, 9), home(number, "West 34th Street")) for number in (21, 24, 40)]
    network = drawn([([(0, 0), (100, 0)], {})], spots=spots)
    assert find_places(network, "20 w 34th st")[0].name == "24 West 34th Street"


def test_streets_of_one_name_are_told_apart_by_town_and_else_by_nearness():
    ways = [([(0, 0), (300, 0)], {"name": "Main Street"}), ([(9000, 0), (9300, 0)], {"name": "Main Street"})]
    towns = [((0, 50), {"place": "town", "name": "Ashford"}), ((9000, 50), {"place": "village", "name": "Brinley"})]
    network = drawn([*ways, ([(300, 0), (9000, 0)], {})], spots=towns)
    assert [place.detail for place in find_places(network, "main st", near=at(8000, 0))] == ["Brinley", "Ashford"]
    assert find_places(network, "main st ashford", near=at(8000, 0))[0].detail == "Ashford"


def test_buildings_courtyards_lists_of_numbers_and_related_streets_give_addresses():
    def square(x):
        return [(x, 10), (x + 20, 10), (x + 20, 30), (x, 30), (x, 10)]

    bare = {"highway": None, "maxspeed": None}
    ways = [([(0, 0), (900, 0)], {}), (square(0), bare | {"addr:housenumber": "1;3", "addr:street": "Elm Road"})]
    ways += [(square(400), bare), (square(800), bare | {"addr:housenumber": "9"})]
    school = {"type": "multipolygon", "amenity": "school", "name": "Elm\nSchool"}
    street = {"type": "associatedStreet", "name": "Elm Road"}
    network = drawn(ways, relations=[(school, [("outer", "way", 3)]), (street, [("house", "way", 4)])])
    found = [find_places(network, query)[0] for query in ("3 elm", "school", "9 elm")]
    expected = [("3 Elm Road", (10, 20)), ("Elm School", (410, 20)), ("9 Elm Road", (810, 20))]
    assert [(place.name, metres(place.position)) for place in found] == expected


@pytest.mark.parametrize("query", ["", " , ", "xylophone", "street", "12"])
def test_a_query_that_names_nothing_finds_nothing(query):
    assert find_places(named_town(), query) == []


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.text(max_size=40) | st.lists(st.sampled_from(["23", "w", "٣", "²", "9" * 25, "st", "rue", "-"])).map(" ".join)
)
def test_any_text_is_answered_within_the_limit(query):
    assert len(find_places(named_town(), query[:MAX_QUERY_CHARS], limit=2)) <= 2


def test_a_query_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="at most 200 characters"):
        find_places(named_town(), "a" * (MAX_QUERY_CHARS + 1))


def test_a_point_is_named_by_the_nearest_address_or_else_street():
    points = at(95, 20), at(390, 200), at(5000, 5000)
    names = [place and place.name for place in (name_point(named_town(), point) for point in points)]
    assert names == ["3 West 23rd Street", "Saint Mary's Road", None]


def test_a_network_from_lists_has_no_places():
    network = grid_network(2, 2, south=0, west=0)
    assert (find_places(network, "1 main st"), name_point(network, at(0, 0))) == ([], None)


def test_midtowns_addresses_typed_loosely_are_among_the_first_three(data_dir):
    network = build_network(read_osm(data_dir / "roads/midtown-manhattan.osm.pbf")).network
    missed, _ = search_loosely(network, 200, seed=7)
    assert len(missed) <= 10, missed


def test_streets_between_which_no_turn_is_allowed_still_have_a_corner():
    ways = [
        ([(x, y), (0, 0), (-x, -y)], {"name": name, "oneway": "yes"}) for x, y, name in ((99, 0, "Elm"), (0, 99, "Oak"))
    ]
    ways += [([(-99, 0), (0, 99)], {}), ([(0, -99), (99, 0)], {})]
    network = drawn(ways, [("only_straight_on", way, (0, 0), way) for way in (1, 2)])
    assert [metres(place.position) for place in find_places(network, "elm & oak", limit=1)] == [(0, 0)]
