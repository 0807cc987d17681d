"""What benchmarks need from outside the project. Each is a flag, or else a variable."""

import argparse
import os
from pathlib import Path
from typing import NamedTuple


def _existing(text: str) -> Path:
    # Not resolved: a virtual environment's interpreter is a link, and works only under its own name.
    path = Path(text).absolute()
    if not path.exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return path


class Outside(NamedTuple):
    name: str
    metavar: str
    about: str

    @property
    def variable(self) -> str:
        return f"FORERIDE_{self.name.upper()}"

    def add_to(self, parser: argparse.ArgumentParser, needed: bool = False) -> None:
        default = os.environ.get(self.variable) or None
        parser.add_argument(
            f"--{self.name}",
            type=_existing,
            default=default,
            required=needed and default is None,
            metavar=self.metavar,
            help=f"{self.about} (or set {self.variable})",
        )


DATA = Outside("data", "DIR", "the folder of public data, with trips/ and roads/ in it")
RIDEPY = Outside("ridepy", "PYTHON", "the interpreter of an environment that has RidePy")
AUDIT = Outside(
    "audit",
    "PATH",
    "a checker of each offline run, run as PATH RIDES.csv --seats N --speed-kmh V [--max-wait-s S --max-delay-s S]",
)
OUTSIDE = (DATA, RIDEPY, AUDIT)
