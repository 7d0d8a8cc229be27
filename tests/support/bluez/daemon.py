"""The process that owns `org.bluez`. Each line on standard input calls one method of `Control`."""

import asyncio
import json
import os
import sys
from collections import Counter

import numpy as np
from dbus_fast import Message, MessageType
from dbus_fast.aio import MessageBus

from tests.support.bluez.device import UNANSWERED, Device
from tests.support.bluez.objects import BluezError, Objects, refusal
from tests.support.sensors.catalogue import MODELS


class Faults:
    def __init__(self):
        self.left = {}
        self.bitten = Counter()

    def bites(self, name):
        if self.left.get(name, 0) <= 0:
            return False
        self.left[name] -= 1
        self.bitten[name] += 1
        return True


class Daemon:
    def __init__(self, bus):
        self.bus = bus
        self.objects = Objects(bus)
        self.faults = Faults()
        self.devices = []
        self.scans = set()
        self.calls = Counter()
        self.agents, self.default_agent = {}, None

    def handle(self, message):
        if message.message_type != MessageType.METHOD_CALL:
            return None
        self.calls[message.member] += 1
        try:
            result = self._call(message)
        except BluezError as error:
            return Message.new_error(message, *error.args)
        if result is not UNANSWERED:
            signature, body, *sockets = result or ("", [])
            fds = [end.fileno() for end in sockets]
            sent = self.bus.send(Message.new_method_return(message, signature, body, fds))
            sent.add_done_callback(lambda _: [end.close() for end in sockets])
        return True

    def _call(self, message):
        path, member = message.path, message.member
        if member == "GetManagedObjects":
            return "a{oa{sa{sv}}}", [self.objects.tree]
        if message.interface == "org.bluez.AgentManager1":
            return self._call_agent_manager(message)
        if member == "Pair":
            return self._device(path).Pair(message, self._ask_agent)
        if member == "Connect" and self.faults.bites("forgets_device"):
            self.objects.remove(path)
        if path not in self.objects:
            raise BluezError("org.freedesktop.DBus.Error.UnknownObject", f'Method "{member}" doesn\'t exist')
        if message.interface == "org.bluez.Adapter1":
            return self._call_adapter(message)
        return getattr(self._device(path), member)(message)

    def _device(self, path):
        if path not in self.objects:
            raise BluezError("org.freedesktop.DBus.Error.UnknownObject", "No such device")
        return next(device for device in self.devices if path.startswith(device.path))

    def _call_agent_manager(self, message):
        if message.member == "RegisterAgent":
            self.agents[message.sender] = message.body[0]
        elif message.member == "RequestDefaultAgent":
            self.default_agent = message.sender, self.agents[message.sender]

    async def _ask_agent(self, device_path):
        """Whether a default agent is on the bus, and agrees."""
        if not self.default_agent:
            return False
        question = Message(
            *self.default_agent, "org.bluez.Agent1", "RequestAuthorization", signature="o", body=[device_path]
        )
        return (await self.bus.call(question)).message_type == MessageType.METHOD_RETURN

    def _call_adapter(self, message):
        scan = message.path, message.sender
        if not self.objects.get(message.path, "Powered"):
            raise refusal("NotReady", "Resource Not Ready")
        if message.member == "StartDiscovery":
            if scan in self.scans or self.faults.bites("scan_in_progress"):
                raise refusal("InProgress", "Operation already in progress")
            self.scans.add(scan)
            if self.faults.bites("scan_unanswered"):
                return UNANSWERED
        elif message.member == "StopDiscovery":
            if scan not in self.scans:
                raise refusal("Failed", "No discovery started")
            self.scans.remove(scan)
        elif message.member == "RemoveDevice":
            self._device(message.body[0]).remove()
        return None

    def tick(self):
        for device in self.devices:
            if any(adapter == device.adapter for adapter, _ in self.scans):
                device.advertise()
            device.tick()


class Control:
    def __init__(self, daemon):
        self._daemon = daemon

    def _device(self, address):
        return next(device for device in self._daemon.devices if device.address == address)

    def _switch_off(self, path):
        self._daemon.scans = {scan for scan in self._daemon.scans if scan[0] != path}
        for device in self._daemon.devices:
            if device.adapter == path:
                device.drop()

    def plug_adapter(self, name):
        self._daemon.objects.add(f"/org/bluez/{name}", "Adapter1", Powered=True, Roles=["central"])

    def unplug_adapter(self, name):
        self._switch_off(f"/org/bluez/{name}")
        self._daemon.objects.remove(f"/org/bluez/{name}")

    def power(self, on):
        self._switch_off("/org/bluez/hci0")
        self._daemon.objects.change("/org/bluez/hci0", Powered=on)

    def add(self, address, model, adapter, traits):
        sensor, daemon = MODELS[model](), self._daemon
        daemon.devices.append(
            Device(daemon.objects, daemon.faults, adapter=adapter, address=address, sensor=sensor)
        )
        self.alter(address, traits)

    def alter(self, address, traits):
        sensor = self._device(address).sensor
        for name, value in traits.items():
            assert hasattr(sensor, name), name
            setattr(sensor, name, value)

    def inject(self, fault, times):
        self._daemon.faults.left[fault] = times

    def drop(self, address):
        self._device(address).drop()

    def forget_bond(self, address):
        self._device(address).sensor_has_key = False
        self.drop(address)

    def hold_link(self, address):
        self._device(address).appear()
        self._device(address).Connect(None)

    def end_stream(self, address):
        self._device(address).sensor.end_stream()

    def play(self, address, file, speed):
        self._device(address).sensor.play(np.load(file), speed)

    def state(self, address):
        device = self._device(address)
        plain = bool | int | None
        return {
            **{name: value for name, value in vars(device).items() if isinstance(value, plain)},
            **{
                name: getattr(device.sensor, name)
                for name in ("measuring", "rate_hz", "complaints", "played_from")
            },
            "bitten": self._daemon.faults.bitten,
            "calls": self._daemon.calls,
        }


async def main():
    bus = await MessageBus(bus_address=sys.argv[1], negotiate_unix_fd=True).connect()
    daemon = Daemon(bus)
    control = Control(daemon)
    control.plug_adapter("hci0")
    bus.add_message_handler(daemon.handle)

    async def obey():
        reader = asyncio.StreamReader()
        await asyncio.get_running_loop().connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(reader), sys.stdin
        )
        async for line in reader:
            name, *arguments = json.loads(line)
            print(json.dumps(getattr(control, name)(*arguments)), flush=True)
        os._exit(0)  # The test has gone.

    await bus.request_name("org.bluez")
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(obey())
        while bus.connected:
            daemon.tick()
            await bus.call(Message("org.freedesktop.DBus", "/", "org.freedesktop.DBus.Peer", "Ping"))
            await asyncio.sleep(0 if any(device.unsent for device in daemon.devices) else 0.005)


if __name__ == "__main__":
    asyncio.run(main())
