"""The words of names and queries, freed of case, accents and abbreviations."""

import re
import unicodedata

_KINDS = """
    st street str saint strasse straat, ste sainte, ave avenue av avn aven avenida avda avinguda, rd road, dr drive drv
    doctor doutor docteur, ln lane, blvd boulevard bd boul bvd blv, ct court crt, pl place platz plein, plz plaza pza,
    sq square, ter terrace terr tce, pkwy parkway pky, hwy highway, expy expressway, fwy freeway, cres crescent, cir
    circle, cl close, trl trail, aly alley, wy way, tpke turnpike, gdns gardens, gr grove, pde parade, r rue rua, c
    calle carrer, ch chemin, imp impasse, rte route, tv travessa trav, estr estrada, pc praca pca, al allee alameda,
    n north, s south, e east, w west, ne northeast, nw northwest, se southeast, sw southwest,
    the, of, and, de, du, des, la, le, l, d, da, do, das, dos, del
"""
_OTHERS = """
    mt mount, ft fort, pt point, hts heights, ctr center centre cntr, pk park, stn station sta, hosp hospital, univ
    university, intl international, natl national, bldg building, apts apartments, jr junior, sr senior, gen general
    gal, prof professor, pres president presidente, cel coronel, sto santo, broadway bway bdwy, med medical,
    1 first one, 2 second two, 3 third three, 4 fourth four, 5 fifth five, 6 sixth six, 7 seventh seven, 8 eighth
    eight, 9 ninth nine, 10 tenth ten, 11 eleventh, 12 twelfth, 13 thirteenth, 14 fourteenth, 15 fifteenth,
    16 sixteenth, 17 seventeenth, 18 eighteenth, 19 nineteenth, 20 twentieth, 30 thirtieth, 40 fortieth, 50 fiftieth
"""
SPELLINGS = {word: group.split()[0] for group in f"{_KINDS},{_OTHERS}".split(",") for word in group.split()}
"""The one form that stands for all the ways to write a word."""
COMMON = frozenset(group.split()[0] for group in _KINDS.split(","))
"""Words that tell little about which name is meant."""

_TENS = {"twenty": 20, "thirty": 30, "forty": 40, "fifty": 50, "sixty": 60, "seventy": 70, "eighty": 80, "ninety": 90}
_UNITS = [word for word, form in SPELLINGS.items() if form.isdigit() and len(form) == 1 and word != form]
_SPELT_NUMBER = re.compile(rf"\b({'|'.join(_TENS)})[ -]?({'|'.join(_UNITS)})\b")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "ı": "i"})
_APOSTROPHE = re.compile(r"(?<=\w\w)['’`´]")
"""That of Mary's. Those of l'Église and O'Brien part two words."""
_JOINTS = re.compile(r"(?<=[^\W\d]{4})(?=(?:strasse|straat|str|platz|allee)\b)|\b[^\W\d]+(?=\d)")
_WORD = re.compile(r"\d+(?:st|nd|rd|th)(?=[^\W\d]{2})|\d+(?=[^\W\d]{4})|[^\W_]+")
_ORDINAL = re.compile(r"(\d+)(?:st|nd|rd|th|er|eme|o)")


def words_of(text: str) -> list[str]:
    text = text.casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.replace("´", "'")).translate(_PLAIN_LETTERS)
        text = "".join(letter for letter in letters if not unicodedata.category(letter).startswith("M")).casefold()
    text = _SPELT_NUMBER.sub(lambda found: f"{_TENS[found[1]] + int(SPELLINGS[found[2]])}th", text)
    return _WORD.findall(_JOINTS.sub(r"\g<0> ", _APOSTROPHE.sub("", text)))


def form_of(word: str) -> str:
    """Fifth, 5th and 5 are one word, as are Street and St."""
    return found[1] if (found := _ORDINAL.fullmatch(word)) else SPELLINGS.get(word, word)


def house_number(words: list[str]) -> str:
    """12 A, 12a and 12-A are one number, and 1-2 is not 12."""
    return "".join(f" {word}" if word[0].isdigit() else word for word in words).strip()
