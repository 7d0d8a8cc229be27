"""`scan`, `init`, `check` and `run`, as installed, against fake sensors."""

import ctypes
import os
import re
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from edge_agent.gait.epoch import measure_epoch
from edge_agent.gait.stability import StateSpace
from tests.support.bluez import ADDRESS
from tests.support.bluez.fixture import private_bluez
from tests.support.broker import Mosquitto, Subscriber
from tests.support.command import Service, edge_agent, write_config
from tests.support.sensors.wired import TextBoard, Wire
from tests.support.sensors.witmotion import WitMotionSerial
from tests.support.streams import of_type, real_walk, run_pipeline
from tests.support.terminal import Terminal
from tests.support.waiting import wait_for

POLAR = {"driver": "polar", "address": ADDRESS}
NEIGHBOUR = "A0:9E:1A:00:00:02"
_DROP_CAPABILITY, _OVERRIDE_FILE_MODES = 24, 1


class Home(ExitStack):
    """A bus, a broker and a port of its own. No command started here can reach the host's bus."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.bluez = self.enter_context(private_bluez())
        self._env = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": self.bluez.bus_address}

    def attach(self, sensor):
        wire = Wire(Terminal(self.folder / "tty"), sensor)
        self.callback(wire.unplug)
        return wire.port

    def command(self, *arguments, **options):
        return edge_agent(*arguments, env=self._env, **options)

    def run(self, sensor):
        broker = Mosquitto(self.folder)
        self.callback(broker.kill)
        self.subscriber = self.enter_context(closing(Subscriber(broker.start().port)))
        config = write_config(self.folder, name="run.toml", sensor=sensor, mqtt={"url": broker.url})
        self.agent = Service(self.folder / f"{broker.port}.log", "run", "--config", config, env=self._env)
        self.callback(self.agent.kill)
        return self.agent

    def health(self, **wanted):
        def matching():
            return [
                record for record in self.subscriber.records("health") if wanted.items() <= record.items()
            ]

        return wait_for(matching, lambda: f"{wanted}\n{self.agent.log()}")[0]


@pytest.fixture
def home(tmp_path):
    with Home(tmp_path) as home:
        yield home


def assert_reported(home, sensor, *, fault, words, mend):
    """`check` says one sentence, `run` says the same in `health`, and it streams once things are mended."""
    done = home.command("check", "--config", write_config(home.folder, sensor=sensor), status=2)
    (line,) = done.stderr.splitlines()
    sentence = line.removeprefix("FAILED sensor: ")
    assert words in sentence
    assert sentence.endswith(".")
    assert ". " not in sentence

    agent = home.run(sensor)
    assert home.health(link="down", link_fault=fault)["link_message"] == sentence
    mend()
    wait_for(lambda: "is streaming" in agent.log(), agent.log)
    agent.stop()
    assert home.health(link="stopped")["connections"] == 1


def no_adapter(home):
    home.bluez.add("h10")
    home.bluez.call("unplug_adapter", "hci0")
    said = {"fault": "no_adapter", "words": "no Bluetooth adapter"}
    assert_reported(home, POLAR, **said, mend=lambda: home.bluez.call("plug_adapter", "hci0"))


def no_permission_for_bluetooth(home):
    home.bluez.add("h10")
    home.bluez.permit(False)
    said = {"fault": "no_permission", "words": "group 'bluetooth'"}
    assert_reported(home, POLAR, **said, mend=lambda: home.bluez.permit(True))


def wrong_address(home):
    home.bluez.add("h10", NEIGHBOUR)
    assert_reported(home, POLAR, fault="not_found", words=ADDRESS, mend=lambda: home.bluez.add("h10"))
    assert home.bluez.state(NEIGHBOUR).connects == 0


def no_permission_for_the_port(home):
    if os.geteuid() == 0:  # What this thread starts is then bound by a file's mode, as anyone else is.
        assert ctypes.CDLL(None).prctl(_DROP_CAPABILITY, _OVERRIDE_FILE_MODES, 0, 0, 0) == 0
    sensor = {"driver": "serial-text", "port": home.attach(TextBoard())}
    (port := home.folder / "tty").chmod(0)
    said = {"fault": "no_permission", "words": "group 'dialout'"}
    assert_reported(home, sensor, **said, mend=lambda: port.chmod(0o600))


def wrong_baud_rate(home):
    board = TextBoard()
    sensor = {"driver": "serial-text", "port": home.attach(board), "baud": 57600}
    said = {"fault": "unreadable", "words": "57600 baud"}
    assert_reported(home, sensor, **said, mend=lambda: setattr(board, "baud", 57600))


MISTAKES = [
    no_adapter,
    no_permission_for_bluetooth,
    wrong_address,
    no_permission_for_the_port,
    wrong_baud_rate,
]


def test_check_names_each_mistake_and_run_reports_and_outlives_it(tmp_path_factory):
    """All at once, since each mostly waits for the product's own time limits."""

    def play(mistake, folder):
        with Home(folder) as home:
            mistake(home)

    with ThreadPoolExecutor(len(MISTAKES)) as pool:
        for played in [pool.submit(play, each, tmp_path_factory.mktemp(each.__name__)) for each in MISTAKES]:
            played.result()


def test_after_a_crash_a_walk_reaches_the_broker_and_sigterm_stops_the_sensor(home):
    bluez = home.bluez
    bluez.add("h10")
    crashed = home.run(POLAR)
    wait_for(lambda: bluez.state().measuring, crashed.log)
    crashed.kill()
    assert bluez.state().connected

    agent, subscriber = home.run(POLAR), home.subscriber
    home.health(link="streaming", battery_percent=87)
    bluez.play(real_walk(), 200)
    wait_for(lambda: len(subscriber.records("epoch")) == 3, agent.log)
    agent.stop()

    state = bluez.state()
    assert (state.connected, state.measuring, state.complaints) == (False, False, [])
    for epoch in subscriber.records("epoch"):
        first = round(100 * epoch["offset_s"]) - state.played_from
        accel, space = (
            real_walk()[first : first + 3000],
            StateSpace(copies=2, lag=round(100 * epoch["lag_s"])),
        )
        expected = measure_epoch(accel, stride_time_s=epoch["stride_time_s"], space=space)
        for name in "lambda_s_per_s", "sample_entropy_v":
            assert epoch[name] == pytest.approx(expected[name], rel=0.015)
    assert [epoch["stride_time_s"] for epoch in subscriber.records("epoch")] == pytest.approx(
        [epoch["stride_time_s"] for epoch in of_type(run_pipeline(real_walk()), "epoch")], rel=0.015
    )


def test_scan_names_the_driver_of_each_sensor_and_connects_to_none(home):
    drivers = {
        "h10": "polar",
        "verity": "polar",
        "movesense": "movesense",
        "wt901ble": "witmotion-ble",
        "metamotion-s": "metamotion",
        "uart-board": "nordic-uart",
        "kettle": "-",
    }
    addresses = {model: f"A0:9E:1A:00:00:0{number}" for number, model in enumerate(drivers, 1)}
    for model, address in addresses.items():
        home.bluez.add(model, address)
    port = home.attach(WitMotionSerial())
    rows = home.command("scan", "--seconds", 1, "--port", port).stdout.splitlines()[1:]
    found = {where: driver for driver, where, *_ in map(str.split, rows)}
    assert found == {port: "witmotion-serial"} | {addresses[model]: drivers[model] for model in drivers}
    assert "Connect" not in home.bluez.state().calls


def test_init_writes_a_config_that_check_passes(tmp_path, home):
    home.bluez.add("movesense")
    home.bluez.add("kettle", NEIGHBOUR)
    config = tmp_path / "agent.toml"
    home.command("init", "--config", config, "--seconds", 1)
    assert tomllib.loads(config.read_text())["sensor"] == {"driver": "movesense", "address": ADDRESS}

    said = home.command("check", "--config", config, "--seconds", 3).stdout
    assert float(re.search(r"([\d.]+) Hz", said)[1]) == pytest.approx(104, rel=0.05)
    assert "gravity 0.99 g, battery 87%, 0.0% lost" in said
    assert home.bluez.state().measuring_at_disconnect is False


def test_init_does_not_guess_between_two_sensors(tmp_path, home):
    home.bluez.add("h10")
    home.bluez.add("h10", NEIGHBOUR)
    init = "init", "--config", tmp_path / "agent.toml", "--seconds", 1
    assert "more than one sensor" in home.command(*init, status=2, input="").stderr
    port = home.attach(TextBoard())
    home.command(*init, "--port", port)
    sensor = tomllib.loads((tmp_path / "agent.toml").read_text())["sensor"]
    assert sensor == {"driver": "serial-text", "port": port, "baud": 115200}
