"""Blocking work in a thread of its own."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future


def started(work: Callable[[], None], *, name: str) -> Future[None]:
    """Unlike an executor's thread, this cannot hold up the exit, as a stuck name look-up would."""
    done: Future[None] = Future()
    done.set_running_or_notify_cancel()

    def run() -> None:
        try:
            work()
            done.set_result(None)
        except BaseException as error:
            done.set_exception(error)

    threading.Thread(target=run, name=name, daemon=True).start()
    return done


def in_thread(work: Callable[[], None], *, name: str) -> asyncio.Future[None]:
    return asyncio.wrap_future(started(work, name=name))
