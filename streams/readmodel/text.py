"""Matching what a dispatcher types against names, phone numbers and places."""

import re
import unicodedata

_UNDECOMPOSED = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe"})
_APOSTROPHES = re.compile(r"['’ʼ`]")
_PHONE = re.compile(r"[\d\s().+/-]+")
_LEAST_PHONE_DIGITS = 3


def fold(text: str) -> str:
    """Without case, accents or punctuation, and with single spaces between words."""
    letters = unicodedata.normalize("NFKD", _APOSTROPHES.sub("", text)).casefold().translate(_UNDECOMPOSED)
    bare = (letter for letter in letters if not unicodedata.combining(letter))
    return " ".join("".join(" " if unicodedata.category(letter)[0] in "PZC" else letter for letter in bare).split())


def digits(text: str) -> str:
    return "".join(str(unicodedata.decimal(letter)) for letter in text if letter.isdecimal())


class Query:
    def __init__(self, text: str) -> None:
        self.text, self.words = text, fold(text).split()
        number = digits(text) if _PHONE.fullmatch(text) else ""
        # A national number's leading zero is not in its international form, nor the other way round.
        self._number = number.lstrip("0") if len(number.lstrip("0")) >= _LEAST_PHONE_DIGITS else ""

    def is_in(self, folded: str) -> bool:
        """Every word is somewhere in the text."""
        return bool(self.words) and all(word in folded for word in self.words)

    def starts_words_of(self, folded: str) -> bool:
        return all(f" {word}" in f" {folded}" for word in self.words)

    def is_in_phone(self, phone_digits: str) -> bool:
        whole = phone_digits.lstrip("0")
        return bool(self._number) and (
            self._number in phone_digits or (len(whole) > 6 and self._number.endswith(whole))
        )
