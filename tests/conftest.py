import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public trips and roads, which are not part of the project."""
    folder = os.environ.get("FORERIDE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs outside data: set FORERIDE_DATA to the folder of public trips and roads")
    return Path(folder).resolve()
