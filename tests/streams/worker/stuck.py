"""Foreride with a partition that hangs at one input, and little patience for that. Run it in place of `foreride`."""

import asyncio
import sys

PROGRAM = (sys.executable, "-P", __file__)
HANGS = b"hang"

if __name__ == "__main__":
    from foreride.cli import main
    from streams.worker import member
    from streams.worker.partition import Partition

    async def take(partition, record, take=Partition._take):
        await (asyncio.Event().wait() if record.value == HANGS else take(partition, record))

    Partition._take, member.STALL_S = take, 3.0
    main()
