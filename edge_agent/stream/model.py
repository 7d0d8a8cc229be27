"""The walking model: its coefficients, their JSON file, and their evaluation."""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from edge_agent.runtime.kernels import inlined, kernel
from edge_agent.stream.bout_tracker import AT_REST, STRIDE_S
from edge_agent.stream.contacts import StepWeights
from edge_agent.stream.features import Floats, Indexes
from edge_agent.stream.observer import FEATURE_NAMES, Observations
from edge_agent.stream.rhythm import RHYTHM_FEATURES, STRIDE_TERMS, rhythm_features

_SHIPPED = Path(__file__).with_name("walking_model.json")
_FORMAT = 2
# Format 1 has only this many of the features. It takes its stride and step weights from the shipped model.
_FORMAT_1_FEATURES = 36
_MAX_FILE_BYTES = 4_000_000
_MAX_COEFFICIENT = 1e9
# A feature far outside the training data must not outvote all the others.
_MAX_STANDARD_SCORE = 5.0

# The log-odds of walking or stairs against all else, of stairs against level walking, and of running against both.
OUTPUTS = ("gait", "stairs", "running")
_NEVER = -20.0
_PASS = math.gcd(len(FEATURE_NAMES), 6)  # Inputs that are added for one load and store of a unit's sum.
_LOG_STRIDE = FEATURE_NAMES.index("stride_time")


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class WalkingModel:
    """All that the detector has learned: a network with one hidden layer, and the weights of strides and steps.

    A hidden unit is max(0, a weighted sum of the standardised features plus an offset).

    Attributes:
        stride: The weights of `rhythm.stride_scores`.
        steps: How a sequence of steps is scored.
        mean: Of each feature.
        scale: The standard deviation of each feature.
        hidden: One column a unit: a weight for each feature, then the offset.
        outputs: One row for each of `OUTPUTS`: a weight for each feature and unit, then the intercept.
    """

    stride: Floats
    steps: StepWeights
    mean: Floats
    scale: Floats
    hidden: Floats
    outputs: Floats

    @classmethod
    def load(cls, path: Path | None = None) -> "WalkingModel":
        """Read a model file, or the shipped model."""
        path = path or _SHIPPED
        try:
            with path.open("rb") as file:
                content = file.read(_MAX_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(f"Cannot read the model {path}: {error.strerror}. Check the path.") from error
        try:
            return _parse(content)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{path} is not a walking model: {error}. Make one with `edge-agent train`."
            ) from error

    def to_json(self) -> str:
        """The text of the model's file."""
        document = {
            "format": _FORMAT,
            "stride": self.stride.tolist(),
            "steps": self.steps._asdict(),
            "features": FEATURE_NAMES,
            "mean": self.mean.tolist(),
            "scale": self.scale.tolist(),
            "hidden": self.hidden.tolist(),
            **dict(zip(OUTPUTS, self.outputs.tolist(), strict=True)),
        }
        lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def features(self, movement: Floats, curves: Floats) -> Floats:
        """`FEATURE_NAMES` for each row of some observations."""
        features = np.pad(movement, ((0, 0), (0, len(RHYTHM_FEATURES)))).astype(np.float64, copy=False)
        rhythm_features(curves, len(curves), self.stride, features)
        return features

    def standardised(self, features: Floats) -> Floats:
        """The network's inputs, a row for each row of features."""
        scores = np.empty(features.shape)
        for row in range(len(features)):
            _standardise(features, row, self.mean, self.scale, scores[row])
        return scores

    def verdicts(self, seen: Observations) -> Floats:
        """For every window, a column of the log-odds and the stride time."""
        verdicts = AT_REST.repeat(seen.total, axis=1)
        self.write_verdicts(seen, len(seen.windows), verdicts)
        return verdicts

    def write_verdicts(self, seen: Observations, count: int, verdicts: Floats) -> None:
        """Write the columns of the first `count` moving windows."""
        _, windows, features, curves = seen
        rhythm_features(curves, count, self.stride, features)
        _judge(features, windows, count, self.mean, self.scale, self.hidden, self.outputs, verdicts)


def _parse(content: bytes) -> WalkingModel:
    if len(content) > _MAX_FILE_BYTES:
        raise ValueError(f"it is larger than {_MAX_FILE_BYTES:,} bytes")
    document = json.loads(content)
    if not isinstance(document, dict) or document.get("format") not in (1, _FORMAT):
        raise ValueError(f'it does not say "format": 1 or {_FORMAT}')
    is_first = document["format"] == 1
    count, layer = (_FORMAT_1_FEATURES, "bends") if is_first else (len(FEATURE_NAMES), "hidden")
    if document.get("features") != list(FEATURE_NAMES[:count]):
        raise ValueError("it was trained on other features")

    shipped = json.loads(_SHIPPED.read_bytes()) if is_first else document
    lacking = len(FEATURE_NAMES) - count

    def weights(key: str, *, rows: int, ndim: int = 1) -> Floats:
        """The features that a file lacks have no weight."""
        return np.insert(_numbers(document.get(key), key, rows=rows, ndim=ndim), [count] * lacking, 0, axis=0)

    def standard(key: str) -> Floats:
        return np.append(_numbers(document.get(key), key, rows=count), shipped[key][count:])

    hidden = weights(layer, rows=count + 1, ndim=2)
    inputs = count + hidden.shape[1]
    if is_first:
        document["running"] = [0] * inputs + [_NEVER]
    model = WalkingModel(
        stride=_numbers(shipped.get("stride"), "stride", rows=STRIDE_TERMS),
        steps=_step_weights(shipped.get("steps")),
        mean=standard("mean"),
        scale=standard("scale"),
        hidden=hidden,
        outputs=np.array([weights(name, rows=inputs + 1) for name in OUTPUTS]),
    )
    if (model.scale <= 0).any():
        raise ValueError('"scale" must be positive')
    return model


def _step_weights(value: object) -> StepWeights:
    names = StepWeights._fields
    if not isinstance(value, dict) or set(value) != set(names):
        raise ValueError(f'"steps" must hold {", ".join(names)}')
    return StepWeights(*_numbers([value[name] for name in names], "steps", rows=len(names)).tolist())


def _numbers(value: object, key: str, *, rows: int, ndim: int = 1) -> Floats:
    with suppress(ValueError, TypeError, OverflowError):
        values = np.array(value, dtype=np.float64)
        if values.ndim == ndim and len(values) == rows and (np.abs(values) < _MAX_COEFFICIENT).all():
            return values
    raise ValueError(f'"{key}" must hold {rows} {"equal rows of " if ndim == 2 else ""}finite numbers')


@inlined
def _standardise(features: Floats, row: int, mean: Floats, scale: Floats, scores: Floats) -> None:
    """A feature that is not finite counts as average."""
    for i in range(len(mean)):
        score = (features[row, i] - mean[i]) / scale[i]
        scores[i] = min(max(score, -_MAX_STANDARD_SCORE), _MAX_STANDARD_SCORE) if abs(score) < np.inf else 0.0


# A kernel, not matrix products: BLAS rounds differently as the number of rows changes, and the
# verdicts must not depend on how the stream is cut.
@kernel(fastmath={"reassoc", "contract"})
def _judge(
    features: Floats,
    windows: Indexes,
    rows: int,
    mean: Floats,
    scale: Floats,
    hidden: Floats,
    outputs: Floats,
    verdicts: Floats,
) -> None:
    count, width = len(mean), hidden.shape[1]
    inputs, sums = np.empty(count + width), np.empty(width)
    for row in range(rows):
        _standardise(features, row, mean, scale, inputs)
        for unit in range(width):
            sums[unit] = hidden[count, unit]
        for first in range(0, count, _PASS):
            for unit in range(width):
                total = sums[unit]
                for i in range(_PASS):
                    total += inputs[np.uint64(first + i)] * hidden[np.uint64(first + i), unit]
                sums[unit] = total
        for unit in range(width):
            inputs[np.uint64(count + unit)] = max(sums[unit], 0.0)
        for output in range(len(outputs)):
            total = outputs[output, -1]
            for i in range(len(inputs)):
                total += inputs[i] * outputs[output, i]
            verdicts[output, windows[row]] = total
        verdicts[STRIDE_S, windows[row]] = np.exp(features[row, _LOG_STRIDE])
