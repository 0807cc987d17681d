"""The one error that users are meant to see."""


class ForerideError(Exception):
    """Something the user can put right. The message says what was wrong, where, and what would be right."""
