"""Foreride as a later release might be: it gives every call another answer, and has a bug.

Run it in place of `foreride`.
"""

import sys

from controller.dispatcher import Dispatcher

PROGRAM = (sys.executable, "-P", __file__)
FATAL_RIDE = "trips-the-bug"


def handle_differently(dispatcher, value, offset=None, handle=Dispatcher.handle):
    if isinstance(value, dict) and value.get("type") == "call":
        if value["id"] == FATAL_RIDE:
            raise ArithmeticError("a bug in the solver")
        value = value | {"origin": value["destination"], "destination": value["origin"]}
    return handle(dispatcher, value, offset)


if __name__ == "__main__":
    from foreride.cli import main

    Dispatcher.handle = handle_differently
    main()
