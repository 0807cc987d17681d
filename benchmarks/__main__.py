"""Run every benchmark, or the named ones, each in a process of its own.

    python -m benchmarks [NAME ...] [--data DIR] [--ridepy PYTHON] [--audit PATH]

For one benchmark's own options, such as smaller sizes: python -m benchmarks.NAME --help
"""

import argparse
import ast
import os
import subprocess
import sys
from pathlib import Path

from benchmarks.outside import OUTSIDE

FOLDER = Path(__file__).parent


def known_benchmarks() -> dict[str, str]:
    """The modules that define `main`, with the first line of their docstrings. None is imported."""
    found = {}
    for path in sorted(FOLDER.glob("[!_]*.py")):
        module = ast.parse(path.read_text(encoding="utf-8"))
        if any(isinstance(node, ast.FunctionDef) and node.name == "main" for node in module.body):
            found[path.stem] = (ast.get_docstring(module) or "").partition("\n")[0]
    return found


def main(argv: list[str] | None = None) -> int:
    known = known_benchmarks()
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="benchmarks:\n" + "\n".join(f"  {name:<14}{about}" for name, about in known.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME")
    for thing in OUTSIDE:
        thing.add_to(parser)
    options = parser.parse_args(argv)
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(known)}")
    given = {thing.variable: str(path) for thing in OUTSIDE if (path := getattr(options, thing.name))}
    failed = []
    for name in options.names or known:
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        if subprocess.run(command, cwd=FOLDER.parent, env=os.environ | given, check=False).returncode:
            failed.append(name)
        print(flush=True)
    print(f"Missed a target or could not run: {', '.join(failed)}" if failed else "Every target was met.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
