"""The evidence about this home, for its page, its messages and the commands alike."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from drivers.errors import InputError
from edge_agent.agent.unstored import handed_in, kept_health
from edge_agent.attention.condition import Contact, Evidence
from edge_agent.attention.reading import gather
from edge_agent.config.agent import Config
from edge_agent.records import Record
from edge_agent.store.database import connect
from edge_agent.store.folder import StateFolder
from edge_agent.store.records import Store


@contextmanager
def readable_store(config: Config, unstored: Sequence[Record]) -> Iterator[Store]:
    """On a full disk it may not even open. An empty one then stands in, so that the disk can be reported."""
    with ExitStack() as stack:
        try:
            db = stack.enter_context(StateFolder(config.state_dir).read())
        except InputError:
            if not any(record.text("store_fault") for record in unstored):
                raise
            db = stack.enter_context(closing(connect(None)))
        yield Store(db)


def evidence_of(config: Config, store: Store, *, now_unix_s: float, unstored: Sequence[Record]) -> Evidence:
    waiting = [*unstored, *handed_in(config.state_dir).values()]
    return gather(store, zone=config.timezone, now_unix_s=now_unix_s, unstored=waiting)


def unstored_health(config: Config) -> list[Record]:
    health = kept_health(config.state_dir)
    return [health] if health else []


@contextmanager
def standing(config: Config) -> Iterator[tuple[Evidence, Store]]:
    """The evidence as seen from outside the agent, and the store that it comes from."""
    unstored = unstored_health(config)
    with readable_store(config, unstored) as store:
        yield _from_outside(config, store, unstored), store


def _from_outside(config: Config, store: Store, unstored: Sequence[Record]) -> Evidence:
    """A replay or a simulation is judged at the time that it has reached."""
    health = next(iter(unstored), None) or store.latest("health")
    heard_unix_s = (health and health.unix_s) or 0
    played = bool(health and health.text("link") == "playback")
    now_unix_s = time.time()
    if played:
        day = store.latest("day")
        now_unix_s = max(heard_unix_s, (day.unix_s or 0) if day else 0)
    evidence = evidence_of(config, store, now_unix_s=now_unix_s, unstored=unstored)
    if played or StateFolder(config.state_dir).in_use():
        return evidence
    return replace(evidence, contact=Contact(heard_unix_s=heard_unix_s, offline=True))
