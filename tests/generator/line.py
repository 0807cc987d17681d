"""A town on one meridian, where a kilometre takes 100 s, so that runs can be worked by hand."""

from pathlib import Path

from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions

EXAMPLES = Path(__file__).parents[2] / "examples"
_DEGREES_PER_KM = 1 / 111.195

SETTINGS = """
[settings]
area = "9.9,19.9,10.2,20.1"
speed_kmh = 36
policy = "myopic"
solver = "exact"
"""


def lat(km):
    return round(10 + km * _DEGREES_PER_KM, 7)


def place(km):
    return f"{{ lat = {lat(km)}, lon = 20.0 }}"


def vehicle(name, km, more=""):
    return f'[[fleet]]\nid = "{name}"\nposition = {place(km)}\n{more}\n'


def scripted(kind, at, more=""):
    return f'[[inputs]]\ntype = "{kind}"\nat = "{at}"\n{more}\n'


def call(name, at, from_km, to_km, more=""):
    return scripted("call", at, f"id = '{name}'\norigin = {place(from_km)}\ndestination = {place(to_km)}\n{more}")


def write(folder, text, name="line.toml"):
    path = folder / name
    path.write_text(f"version = 1\n{text}", encoding="utf-8")
    return path


def load(folder, *parts, **options):
    """The first part may add settings."""
    return load_scenario(RunOptions(str(write(folder, SETTINGS + "\n".join(parts))), **options))


def trip_file(folder, rows, name="trips.csv"):
    """Each row is an id, a time, and the kilometres of its two ends."""
    lines = [f"{ride},{at},{lat(start)},20.0,{lat(end)},20.0" for ride, at, start, end in rows]
    path = folder / name
    path.write_text("\n".join(["id,time,origin_lat,origin_lon,destination_lat,destination_lon", *lines]) + "\n")
    return path
