"""The online walking detector: samples in, news of bouts and their steps out."""

import numpy as np

from edge_agent.stream.bout_tracker import AT_REST, LOOK_BACK_SAMPLES, BoutTracker, BoutUpdate
from edge_agent.stream.features import (
    FRAME_ROWS,
    FRAME_SAMPLES,
    HOP_FRAMES,
    HOP_SAMPLES,
    WINDOW_SAMPLES,
    Floats,
    window_count,
    write_frames,
)
from edge_agent.stream.model import WalkingModel
from edge_agent.stream.observer import Observations, Observer
from edge_agent.stream.samples import PIECE_SAMPLES

__all__ = ["MAX_DELAY_SAMPLES", "BoutUpdate", "WalkingDetector"]

MAX_DELAY_SAMPLES = LOOK_BACK_SAMPLES + HOP_SAMPLES
"""No update refers to a sample older than this, except by the `start` of an announced bout.

Age counts back from the first sample of the block that brought the update."""

_KEPT_WINDOWS = LOOK_BACK_SAMPLES // HOP_SAMPLES


class WalkingDetector:
    """Finds bouts in an unbroken, finite 100 Hz stream in m/s², however the sensor is mounted.

    Every half second the stride time is taken from how the last seconds repeat, and the model judges whether
    they are gait. The steps are the sequence that fits both best. The updates do not depend on how the
    stream is cut into blocks.
    """

    def __init__(self, model: WalkingModel) -> None:
        self._model = model
        self._seen = Observations.allocate(PIECE_SAMPLES // HOP_SAMPLES + 1)
        self._observer = Observer(self._seen)
        self._tracker = BoutTracker(model.steps)
        # Samples, frames and verdicts all begin at the sample `_origin`.
        hops = (2 * (LOOK_BACK_SAMPLES + WINDOW_SAMPLES) + PIECE_SAMPLES) // HOP_SAMPLES
        self._samples = np.empty((hops * HOP_SAMPLES, 3))
        self._frames = np.empty((FRAME_ROWS, hops * HOP_FRAMES))
        self._verdicts = AT_REST.repeat(hops, axis=1)
        self._origin = self._filled = self._judged = 0

    def feed(self, accel: Floats) -> list[BoutUpdate]:
        """Take the next samples, of shape (n, 3)."""
        if len(accel) > PIECE_SAMPLES:
            pieces = (accel[first : first + PIECE_SAMPLES] for first in range(0, len(accel), PIECE_SAMPLES))
            return [update for piece in pieces for update in self.feed(piece)]
        if self._filled + len(accel) > len(self._samples):
            self._make_room()
        first, filled = self._filled, self._filled + len(accel)
        self._samples[first:filled], self._filled = accel, filled
        write_frames(self._samples, first // FRAME_SAMPLES, filled // FRAME_SAMPLES, self._frames)
        new, end = self._judged, window_count(filled // FRAME_SAMPLES)
        if end <= new:
            return []
        self._judged = end
        if moving := self._observer.observe(self._frames, new, end):
            self._model.write_verdicts(self._seen, moving, self._verdicts)
        return self._tracker.follow(
            self._samples, self._frames, self._verdicts, origin=self._origin, new=new, end=end
        )

    def finish(self) -> list[BoutUpdate]:
        """End the stream, and with it any open bout."""
        if not (end := self._judged):
            return []
        held = self._samples, self._frames, self._verdicts
        return self._tracker.follow(
            *held, origin=self._origin, new=end, end=end, last=self._filled // FRAME_SAMPLES
        )

    def _make_room(self) -> None:
        """Let go of the windows that no update can reach."""
        spent = self._judged - _KEPT_WINDOWS
        first, end = spent * HOP_SAMPLES, self._filled
        self._samples[: end - first] = self._samples[first:end]
        kept = self._frames[:, first // FRAME_SAMPLES : end // FRAME_SAMPLES]
        self._frames[:, : kept.shape[1]] = kept
        self._verdicts[:, :_KEPT_WINDOWS] = self._verdicts[:, spent : self._judged]
        self._verdicts[:, _KEPT_WINDOWS:] = AT_REST
        self._origin, self._filled, self._judged = self._origin + first, end - first, _KEPT_WINDOWS
