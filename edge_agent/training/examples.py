"""Labelled windows, as the learner takes them."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from edge_agent.records.measures import RATE_HZ
from edge_agent.stream.features import HOP_SAMPLES, JUDGED_SAMPLE, WINDOW_SAMPLES, Floats, to_frames
from edge_agent.stream.observer import MOVEMENT_FEATURES, Observations, observe_all
from edge_agent.training.augment import variants
from edge_agent.training.labelled import Recording
from edge_agent.training.lookalikes import KINDS, lookalike

# Windows of one steady gait are much alike, and a long walk must not drown the short ones. A span
# of gait gives at most this many times the root of the number that it has.
_WINDOWS_PER_ROOT = 5
_LOOKALIKES_PER_KIND = (6, 250)
_WINDOWS_PER_LOOKALIKE = 36
# A stride time can be asked of a window only once it has seen the stride repeat.
_STRIDES_TO_REPEAT = 2.5
# A label for a whole trial covers its pauses too. They are left out: seconds with this share of its usual jolts.
_STANDING_SHARE = 0.3
_JUDGED_JOLTS = [MOVEMENT_FEATURES.index(name) for name in ("jolt_4", "jolt_5")]


@dataclass(frozen=True, slots=True, kw_only=True)
class Examples:
    """One row of each for each window. The stride time is NaN where it is not known."""

    movement: Floats
    curves: NDArray[np.float32]
    labels: NDArray[np.str_]
    stride_s: Floats


def joined(parts: Iterable[Examples]) -> Examples:
    """One or more sets of examples as one."""
    every = list(parts)
    return Examples(
        **{f.name: np.concatenate([getattr(part, f.name) for part in every]) for f in fields(Examples)}
    )


def generator_for(recording: Recording) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(recording.name.encode()))


def observed(recording: Recording) -> Observations:
    return observe_all(to_frames(np.ascontiguousarray(recording.accel)))


def recording_examples(recording: Recording) -> Examples:
    """The windows of a recording and of its variants, the same at every call."""
    rng = generator_for(recording)
    return joined(_windows(version, rng) for version in [recording, *variants(recording, rng)])


def lookalike_examples(*, real_windows: int) -> Examples:
    """Windows of movement that could pass for gait, too few to swamp `real_windows` recorded ones."""
    count = int(np.clip(real_windows // (4 * len(KINDS) * _WINDOWS_PER_LOOKALIKE), *_LOOKALIKES_PER_KIND))
    rng = np.random.default_rng(0)
    return joined(_windows(lookalike(kind, rng), rng) for kind in KINDS for _ in range(count))


def _windows(recording: Recording, rng: np.random.Generator) -> Examples:
    """Those that are not finite, as near a gap, are left out."""
    seen = observed(recording)
    starts_s = seen.windows * HOP_SAMPLES / RATE_HZ
    judged_s, ends_s = starts_s + JUDGED_SAMPLE / RATE_HZ, starts_s + WINDOW_SAMPLES / RATE_HZ
    finite = np.isfinite(seen.movement).all(axis=1) & np.isfinite(seen.curves).all(axis=(1, 2))
    parts = []
    for span in recording.spans:
        rows = np.flatnonzero(finite & (span.start_s <= judged_s) & (judged_s < span.end_s))
        if span.label != "other" and len(rows):
            jolts = seen.movement[rows][:, _JUDGED_JOLTS].max(axis=1)
            rows = rows[jolts > np.median(jolts) + 2 * np.log(_STANDING_SHARE)]
            rows = rng.permutation(rows)[: round(_WINDOWS_PER_ROOT * len(rows) ** 0.5)]
        repeated = ends_s[rows] >= span.start_s + _STRIDES_TO_REPEAT * span.stride_s
        parts.append(
            Examples(
                movement=seen.movement[rows],
                curves=seen.curves[rows].astype(np.float32),
                labels=np.full(len(rows), span.label),
                stride_s=np.where(repeated, span.stride_s, np.nan),
            )
        )
    return joined(parts)
