"""A worker's evidence that its partitions are still its own."""

import asyncio
import time

SESSION_TIMEOUT_S = 6.0
"""The least that Kafka allows by default (`group.min.session.timeout.ms`)."""
HEARTBEAT_S = 0.25
LEASE_S = 4.0


class Lease:
    """The group gives a member's partitions away no sooner than a session timeout after a heartbeat it accepted.

    So a worker that writes only within a shorter time of sending such a heartbeat writes only what is its own.
    One that was frozen or cut off finds its lease run out, and holds back until the group has answered again.
    """

    def __init__(self) -> None:
        self.declined: str | None = None
        """Why the worker, for now, sends the group no heartbeat and does not join it."""
        self.end()

    @staticmethod
    def now() -> tuple[float, float]:
        """Two clocks: the steady one stops while a machine is suspended, and the other can be set back."""
        return time.monotonic(), time.time()

    def renew(self, heartbeat_sent_at: tuple[float, float]) -> None:
        self._since = heartbeat_sent_at

    def end(self) -> None:
        self._since = (-float("inf"), -float("inf"))

    @property
    def held(self) -> bool:
        return all(now - since < LEASE_S for now, since in zip(self.now(), self._since, strict=True))

    async def wait(self) -> None:
        while not self.held:
            await asyncio.sleep(0.02)
