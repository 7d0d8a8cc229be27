import os
from contextlib import ExitStack, closing

import pytest
from hypothesis import settings

from tests.support.broker import Mosquitto, Subscriber
from tests.support.command import Service
from tests.support.terminal import Terminal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Workers take a file at a time. Those that start services go first, so that none runs alone at the end."""
    slow = (
        "deploy collector test_packaging.py inbox mqtt cli agent store web pipeline validation notifications"
    )
    order = {name: place for place, name in enumerate([*slow.split(), "drivers"])}
    items.sort(key=lambda item: order.get(item.nodeid.split("::")[0].split("/")[1], len(order)))


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def broker(tmp_path, cleanup):
    broker = Mosquitto(tmp_path)
    cleanup.callback(broker.kill)
    return broker.start()


@pytest.fixture
def subscribe(cleanup):
    return lambda *arguments, **options: cleanup.enter_context(closing(Subscriber(*arguments, **options)))


@pytest.fixture
def launch(tmp_path, cleanup):
    def start(command, *arguments, **options):
        service = Service(tmp_path / f"{command}.log", command, *arguments, **options)
        cleanup.callback(service.kill)
        return service

    return start


@pytest.fixture
def terminal(tmp_path, cleanup):
    terminal = Terminal(tmp_path / "tty")
    cleanup.callback(terminal.unplug)
    return terminal
