import asyncio
import inspect


async def eventually(condition, seconds=60):
    """Return the first true value of `condition()`. The limit only keeps a broken test from hanging."""
    async with asyncio.timeout(seconds):
        while True:
            value = condition()
            if value := await value if inspect.isawaitable(value) else value:
                return value
            await asyncio.sleep(0.05)
