"""Finding a scenario's file, and laying the run options over its values."""

import tomllib
from pathlib import Path

from controller.messages.settings import Settings
from generator.scenarios.document import Document, suggestion
from generator.scenarios.options import PAPER_SCENARIOS, RunOptions
from generator.scenarios.schema import VERSION, ScenarioFile
from generator.tables.problems import quoted
from streams.errors import ForerideError

_SETTINGS = ("timezone", "area", "speed_kmh", "dwell_s", "max_wait_s", "max_delay_s", "seed", "policy", "solver")
_FILES = {"trips": "trips", "history": "history", "fleet": "fleet_file", "network": "settings.network"}
_OF_DRAWN_CALLS = ("periods", "date", "start", "end", "calls", "unmeasured_s")


def read_document(path: Path, kind: type) -> Document:
    document = Document.read(path)
    version = document.get("version", int)
    if version is None:
        raise document.error("", f"the key version is missing; begin the file with: version = {VERSION}")
    if not 1 <= version <= VERSION:
        advice = "upgrade Foreride" if version > VERSION else f"write version = {VERSION}"
        raise document.error("version", f"this release reads versions 1 to {VERSION}, not {version}; {advice}")
    homes = dict.fromkeys(ScenarioFile.__struct_fields__, "in a scenario file, not in a service file")
    homes |= dict.fromkeys(Settings.__struct_fields__, "under [settings]")
    document.homes = homes | dict.fromkeys(getattr(kind, "__struct_fields__", ()), "at the top, above every [table]")
    return document


def scenario_document(options: RunOptions) -> tuple[str, Document]:
    """The scenario's default name, and its values."""
    if options.scenario is None and options.trips is not None:
        name, document = options.trips.name.partition(".")[0], Document("the run options", {"version": 1}, Path())
    else:
        path = _find(options.scenario or PAPER_SCENARIOS[0])
        name, document = path.stem, read_document(path, ScenarioFile)
    if options.trips is not None and "periods" in document.values:
        document.values = {key: value for key, value in document.values.items() if key not in _OF_DRAWN_CALLS}
    for change in options.changes:
        _change(document, change)
    for option in _SETTINGS:
        if (value := getattr(options, option)) is not None:
            document.override(f"settings.{option}", value, f"--{option.replace('_', '-')}")
    for option, key in _FILES.items():
        if (file := getattr(options, option)) is not None:
            document.override(key, str(file), f"--{option}")
    if options.fleet is not None:
        document.values.pop("fleet", None)
    return name, document


def _find(name: str) -> Path:
    if name in PAPER_SCENARIOS:
        return Path(__file__).with_name(f"{name}.toml")
    path = Path(name)
    if not path.suffix and len(path.parts) == 1 and len(name) < 100 and not path.exists():
        hint = suggestion(name, PAPER_SCENARIOS, "built-in ones")
        raise ForerideError(f"{quoted(name)} is neither a built-in scenario nor a TOML file; {hint}")
    if path.suffix.lower() in (".csv", ".tsv", ".gz", ".xlsx", ".parquet", ".jsonl"):
        raise ForerideError(f"{quoted(name)} is not a TOML scenario; give a trip file with --trips")
    return path


def _change(document: Document, change: str) -> None:
    key, equals, text = (part.strip() for part in change.partition("="))
    if not (key and equals):
        raise ForerideError(f"--set {quoted(change)} should be KEY=VALUE, such as effort=high")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text
    flag = f"--set {key[:60]}"
    if key.partition(".")[0] not in ScenarioFile.__struct_fields__:
        key = f"settings.{key}"
    document.override(key, value, flag)
