import os

import pytest

from tests.streams.conftest import start_worker
from tests.streams.rig import own_topics

__all__ = ["start_worker"]


@pytest.fixture
def kafka():
    """Topics of the test's own on the Kafka that the tests share, with one partition."""
    return own_topics(os.environ["FORERIDE_TEST_BROKER"], partitions=1)
