"""Choosing how sequences of steps are scored, on verdicts of networks that never saw the wearer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from edge_agent.records.measures import RATE_HZ
from edge_agent.stream.bout_tracker import RECENT_WINDOWS, STAIRS, BoutTracker
from edge_agent.stream.contacts import StepWeights
from edge_agent.stream.features import HOP_SAMPLES, JUDGED_SAMPLE, Floats, to_frames
from edge_agent.stream.model import WalkingModel
from edge_agent.training.augment import excerpt, quickened, stop_and_go
from edge_agent.training.examples import generator_for, observed
from edge_agent.training.labelled import Recording
from edge_agent.training.scores import Detection, Score

_CHOICES = {
    "running": (-4.0, -3.0, -2.0, -1.0, 0.0),  # What is likelier running than not is never walking.
    "bias": (-1.0, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0),
    "most": (0.5, 0.75, 1.0, 1.5, 2.5),
    "verdict": (0.1, 0.2, 0.35, 0.5, 1.0),
    "step": (0.2, 0.35, 0.5, 0.65, 0.8),
    "opening": (0.5, 1.0, 2.0, 3.0, 4.0, 6.0),
    "jolt": (0.0, 0.25, 0.5, 0.75),
    "rhythm": (3.0, 6.0, 9.0, 12.0),
    "pause": (1.5, 2.5, 4.0),
}
_ROUNDS = 2
# Less than this is the luck of a few recordings.
_LEAST_GAIN = 0.003
_INDOORS, _BRISK = "/indoors", "/brisk"
# A day holds far more of other things than of walking.
_FALSE_WEIGHT = 3
_LEVEL_FLAGGED = 0.03
_LEAST_WINDOWS = 300


@dataclass(frozen=True, slots=True)
class Trial:
    """A recording, and all that following its steps needs."""

    recording: Recording
    frames: Floats
    verdicts: Floats

    @classmethod
    def of(cls, recording: Recording, model: WalkingModel) -> "Trial":
        recording = replace(recording, accel=np.ascontiguousarray(recording.accel))
        return cls(recording, to_frames(recording.accel), model.verdicts(observed(recording)))

    def detection(self, weights: StepWeights) -> Detection:
        tracker, accel = BoutTracker(weights), self.recording.accel
        end = self.verdicts.shape[1]
        last = self.frames.shape[1] if end else 0
        return Detection.of(
            tracker.follow(accel, self.frames, self.verdicts, origin=0, new=0, end=end, last=last)
        )


def trials(recording: Recording, model: WalkingModel) -> Iterator[Trial]:
    """The recording, and its walks as they would be when brisk and indoors."""
    rng = generator_for(recording)
    yield Trial.of(recording if recording.contacts_s else excerpt(recording, rng), model)
    if [span.label for span in recording.spans] == ["walking"] and not recording.spans[0].stride_s > 0:
        brisk = quickened(excerpt(recording, rng), rng, shuffling=False)
        yield Trial.of(replace(brisk, name=f"{_BRISK}/"), model)
    for span in recording.spans[:2]:
        for indoors in stop_and_go(recording, span, rng) if span.label == "walking" else ():
            yield Trial.of(replace(indoors, name=f"{_INDOORS}/"), model)


def choose_step_weights(every: Iterable[Trial]) -> StepWeights:
    """Move each weight in turn to a neighbouring choice, for as long as that lessens the errors."""
    held, best = list(every), StepWeights()
    errors = {best: _errors(held, best)}
    for _ in range(_ROUNDS):
        for name, choices in _CHOICES.items():
            at = choices.index(getattr(best, name))
            for onward in (choices[at + 1 :], choices[:at][::-1]):
                for choice in onward:
                    tried = best._replace(**{name: choice})
                    if tried not in errors:
                        errors[tried] = _errors(held, tried)
                    if errors[tried] > errors[best] - _LEAST_GAIN:
                        break
                    best = tried
    return best._replace(stairs=_trusted_stairs(held))


def _trusted_stairs(held: list[Trial]) -> float:
    """Log-odds that level walking seldom reaches in any study, and no less than even odds."""
    level: defaultdict[str, list[float]] = defaultdict(list)
    for trial in held:
        means = np.convolve(np.append(trial.verdicts[STAIRS], 0), np.full(RECENT_WINDOWS, 1 / RECENT_WINDOWS))
        for span in trial.recording.spans:
            first, end = (
                int(at_s * RATE_HZ - JUDGED_SAMPLE) // HOP_SAMPLES for at_s in (span.start_s, span.end_s)
            )
            if span.label == "walking":
                level[trial.recording.study] += means[max(first, RECENT_WINDOWS) : max(end, 0)].tolist()
    reached = (
        np.quantile(each, 1 - _LEVEL_FLAGGED) for each in level.values() if len(each) >= _LEAST_WINDOWS
    )
    return round(float(max([0, *reached])), 2)


def _errors(held: list[Trial], weights: StepWeights) -> float:
    """Each kind of error counts alike in every study, whatever its size."""
    scores: defaultdict[str, Score] = defaultdict(Score)
    for trial in held:
        scores[trial.recording.study].add(trial.detection(weights), trial.recording)
    indoors, brisk = scores.pop(_INDOORS, None), scores.pop(_BRISK, None)
    studies = scores.values()
    kinds = (
        [1 - indoors.walking_f1] if indoors else [],
        [1 - brisk.called_walking("walking")] if brisk else [],
        [1 - score.walking_f1 for score in studies if score.points["walking"]],
        [
            _FALSE_WEIGHT * score.called_walking("other")
            for score in studies
            if set(score.points) == {"other"}
        ],
        [_FALSE_WEIGHT * score.called_walking("running") for score in studies if score.points["running"]],
        [1 - score.contact_f1 for score in studies if score.contacts_true],
        [1 - score.paces_right / score.paces_known for score in studies if score.paces_known >= 20],
    )
    return sum(fmean(kind) for kind in kinds if kind)
