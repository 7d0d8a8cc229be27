import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

from drivers.errors import InputError
from edge_agent.config.analysis import AnalysisSettings
from edge_agent.stream.features import to_frames
from edge_agent.stream.model import WalkingModel
from edge_agent.stream.observer import Observations, observe_all
from tests.support.data import recording
from tests.support.streams import of_type, real_walk, run_pipeline

MODEL = WalkingModel.load()
FORMAT_1 = Path(__file__).with_name("model_format_1.json")


def judged(scores):
    """The log-odds for windows with these standard scores, and all their features with those of the rhythm."""
    seen = Observations.allocate(len(scores))
    seen.windows[:], seen.features[:], seen.curves[:] = (
        range(len(scores)),
        MODEL.mean + MODEL.scale * scores,
        0.1,
    )
    return MODEL.verdicts(seen)[:3], seen.features


def test_log_odds_are_those_of_the_documented_network():
    log_odds, features = judged(np.random.default_rng(0).normal(0, 3, (50, len(MODEL.mean))))
    scores = np.clip((features - MODEL.mean) / MODEL.scale, -5, 5)
    inputs = np.hstack(
        [scores, np.maximum(scores @ MODEL.hidden[:-1] + MODEL.hidden[-1], 0), np.ones((50, 1))]
    )
    np.testing.assert_allclose(log_odds, MODEL.outputs @ inputs.T)
    np.testing.assert_allclose(MODEL.standardised(features), scores)


def test_a_feature_that_is_not_finite_counts_as_average():
    scores = np.zeros((3, len(MODEL.mean)))
    scores[1:, 4] = np.nan, np.inf
    (gait, _, _), features = judged(scores)
    assert gait[0] == gait[1] == gait[2]
    assert not MODEL.standardised(features)[:, 4].any()


def test_a_file_of_format_1_judges_windows_as_its_own_release_did():
    seen = observe_all(to_frames(recording("mobilised/HA001.csv.gz")[1].copy()))
    gait, stairs, running = expit(WalkingModel.load(FORMAT_1).verdicts(seen)[:3, [11, 62, 102, 147]])
    assert gait == pytest.approx([0.999427, 0.104807, 0.000734, 0.502885], abs=1e-6)
    assert stairs == pytest.approx([0.382211, 0.241395, 0.999987, 0.955856], abs=1e-6)
    assert running.max() < 1e-6


def test_a_file_of_format_1_finds_a_walk():
    [bout] = of_type(run_pipeline(real_walk(), settings=AnalysisSettings(model=FORMAT_1)), "bout")
    assert (bout["duration_s"], bout["epochs"]) == (pytest.approx(100, abs=3), 3)


def test_a_model_survives_its_file(tmp_path):
    path = tmp_path / "model.json"
    path.write_text(MODEL.to_json())
    assert WalkingModel.load(path).to_json() == MODEL.to_json()


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("format", 3, "format"),
        ("features", ["speed"], "other features"),
        ("mean", [1, 2], "mean"),
        ("mean", [float("nan")] * len(MODEL.mean), "finite"),
        ("scale", [0] * len(MODEL.mean), "positive"),
        ("hidden", None, "hidden"),
        ("hidden", [[1], [1, 2]], "hidden"),
        ("stride", [1], "stride"),
        ("steps", {"bias": 1}, "steps"),
        ("steps", dict.fromkeys(MODEL.steps._fields, "x"), "steps"),
        ("gait", {"a": 1}, "gait"),
        ("stairs", "text", "stairs"),
    ],
)
def test_a_damaged_model_is_refused_with_its_cause(tmp_path, key, value, cause):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(json.loads(MODEL.to_json()) | {key: value}))
    with pytest.raises(InputError, match=f"not a walking model: .*{cause}"):
        WalkingModel.load(path)


@pytest.mark.parametrize("content", [b"", b"[]", b"\xff\xfe\x00", b"[" * 100_000, b" " * 5_000_000], ids=len)
def test_a_file_that_is_no_model_is_refused(tmp_path, content):
    path = tmp_path / "model.json"
    path.write_bytes(content)
    with pytest.raises(InputError, match="edge-agent train"):
        WalkingModel.load(path)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        WalkingModel.load(tmp_path / "absent.json")
