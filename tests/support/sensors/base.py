"""What every fake sensor has: a body to measure, and a pace."""

import time

import numpy as np

BATTERY_LEVEL = "00002a19-0000-1000-8000-00805f9b34fb"
BATTERY_SERVICE = {"0000180f-0000-1000-8000-00805f9b34fb": {BATTERY_LEVEL: ["read", "notify"]}}
_STANDING_G = np.array([0.05, -0.98, 0.15])


def resampled(accel, rate_hz):
    """From 100 Hz, by the Fourier series, which is not the product's method."""
    size = round(len(accel) * rate_hz / 100)
    return np.fft.irfft(np.fft.rfft(accel, axis=0), size, axis=0) * size / len(accel)


def counts(accel_g, per_g):
    return np.clip(np.round(accel_g * per_g), -32768, 32767).astype("<i2")


class Sensor:
    """Stands still in real time, except while it plays a recording."""

    name = "Kettle"
    advertised = ()
    services = BATTERY_SERVICE
    rate_hz = 100
    frame_samples = 1
    measuring = False

    def __init__(self):
        self.complaints = []
        self.subscribed = set()
        self.outgoing = []
        self.taken = 0
        self.played_from = self._started_at = 0  # The first counts from when it last began to measure.
        self._noise = np.random.default_rng(0)
        self._ahead = np.empty((0, 3))
        self._speed = 1
        self._owed = 0.0
        self._ticked = time.monotonic()

    def play(self, accel_g, speed):
        self._ahead, self._speed = resampled(accel_g, self.rate_hz), speed
        self.played_from = self.taken - self._started_at

    def tick(self):
        """What the sensor has to send by now, as pairs of a channel and bytes."""
        now = time.monotonic()
        elapsed_s, self._ticked = now - self._ticked, now
        if self.measuring:
            hurried = min(min(elapsed_s, 0.05) * self.rate_hz * self._speed, len(self._ahead))
            self._owed += max(elapsed_s * self.rate_hz, hurried)
            while self._owed >= self.frame_samples:
                self._owed -= self.frame_samples
                self.measure(self._take(self.frame_samples))
                self.taken += self.frame_samples
        else:
            self._started_at = self.taken
        outgoing, self.outgoing = self.outgoing, []
        return outgoing

    def _take(self, size):
        played, self._ahead = self._ahead[:size], self._ahead[size:]
        return np.vstack([played, _STANDING_G + self._noise.normal(0, 0.002, (size - len(played), 3))])

    def send(self, channel, data):
        self.outgoing.append((channel, bytes(data)))

    def complain(self, why, data):
        self.complaints.append(f"{why}: {data.hex(' ')}")

    def measure(self, accel_g):
        raise NotImplementedError

    def write(self, data):
        self.complain("Nothing should be written", data)

    def read(self, channel):
        return bytes([87])

    def disconnected(self):
        self.subscribed.clear()
        self.outgoing.clear()
