"""Run a command with FORERIDE_TOKEN set: python with_token.py FILE COMMAND...

A token that is given is kept. Otherwise it comes from FILE, where the first container to start leaves a random one.
"""

import os
import secrets
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def shared_token(path: Path) -> str:
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft, suppress(FileExistsError):
        print(secrets.token_hex(24), file=draft, flush=True)
        os.fsync(draft.fileno())
        path.hardlink_to(draft.name)  # Of containers that start together one wins, and none sees half a token.
    return path.read_text().strip()


if __name__ == "__main__":
    file, *command = sys.argv[1:]
    os.environ["FORERIDE_TOKEN"] = os.environ.get("FORERIDE_TOKEN") or shared_token(Path(file))
    os.execvp(command[0], command)
