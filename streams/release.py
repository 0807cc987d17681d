"""Which code decided."""

import hashlib
from functools import cache
from pathlib import Path

import controller


@cache
def release_digest() -> bytes:
    """It changes with any edit of the controller, so equal digests promise equal decisions."""
    digest = hashlib.sha256()
    for path in sorted(Path(controller.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12].encode()
