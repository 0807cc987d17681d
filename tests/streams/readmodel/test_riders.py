import pytest

from streams.readmodel.riders import Rider, find_riders

RIDERS = {
    "a": Rider("Hélène Dupont", "+33 6 12 34 56 78"),
    "b": Rider("Søren O’Brien-Weiß", "(507) 555-0142"),
    "c": Rider("Pont Ali", "020 7946 0958"),
    "d": Rider("王小明"),
    "e": Rider("İpek Łukasz"),
}


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("DUPONT helene", "a"),
        ("Hélène", "a"),
        ("pont", "ca"),
        ("soren obrien weiss", "b"),
        ("o'brien", "b"),
        ("小明", "d"),
        ("ipek lukasz", "e"),
        ("5550142", "b"),
        ("+1 507 555 0142", "b"),
        ("06.12.34.56.78", "a"),
        ("+44 20 7946 0958", "c"),
        ("d", "da"),
        ("12", ""),
        ("%", ""),
        ("dupont ali", ""),
        ("", "aecbd"),
    ],
)
def test_a_rider_is_found_however_the_name_or_number_is_typed(text, found):
    assert "".join(find_riders(RIDERS, text)) == found
