from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation

from edge_agent.simulate import walk
from edge_agent.stream.detector import MAX_DELAY_SAMPLES, WalkingDetector
from edge_agent.stream.features import to_frames
from edge_agent.stream.model import WalkingModel
from edge_agent.stream.observer import observe_all
from edge_agent.stream.resample import to_100_hz
from edge_agent.training.lookalikes import KINDS, lookalike
from tests.support.data import G, recording, table

MODEL = WalkingModel.load()
HOME = "mobilised/HA001.csv.gz"


def updates_of(accel, cuts=()):
    detector = WalkingDetector(MODEL)
    return [update for block in np.split(accel, cuts) for update in detector.feed(block)] + detector.finish()


def bouts_of(accel):
    return [(update.start, update.until) for update in updates_of(accel) if update.ended]


def waist(trial, up=1, down=2):
    return resample_poly(recording(f"sisfall/{trial}.csv.gz")[1], up, down, padtype="mean")


def share_in_bouts(accel):
    return sum(until - start for start, until in bouts_of(accel)) / len(accel)


@given(st.lists(st.integers(0, 13_000), max_size=60).map(sorted))
def test_updates_do_not_depend_on_how_the_stream_is_cut(cuts):
    accel = recording(HOME)[1]
    assert updates_of(accel, cuts) == updates_of(accel) != []


@pytest.mark.parametrize("seed", range(3))
def test_mounting_changes_no_feature_and_no_update(seed):
    accel = recording(HOME)[1].copy()
    turned = accel @ (Rotation.random(None, seed).as_matrix() if seed else np.diag([-1.0, -1, 1]))
    seen = [observe_all(to_frames(each)) for each in (turned, accel)]
    np.testing.assert_allclose(*(MODEL.features(each.movement, each.curves) for each in seen), atol=1e-6)
    assert updates_of(turned) == updates_of(accel)


@pytest.mark.parametrize(
    "name", [HOME, "daphnet/S02R01.csv.gz", "hapt/user01_exp01.csv.gz", "stroke/S020P_Test_y.csv.gz"]
)
def test_updates_keep_their_promises_sample_by_sample(name):
    times, accel = recording(name)
    accel = resample_poly(accel, 100, round(1 / np.diff(times).mean()), padtype="edge")[:30_000]
    detector = WalkingDetector(MODEL)
    heard = [(i + 1, update) for i in range(len(accel)) for update in detector.feed(accel[i : i + 1])]
    heard += [(len(accel), update) for update in detector.finish()]
    assert [update for _, update in heard] == updates_of(accel)
    assert heard[-1][1].ended
    steps = {
        start: np.concatenate([update.contacts for _, update in bout])
        for start, bout in groupby(heard, lambda news: news[1].start)
    }
    start, until = None, 0
    for now, update in heard:
        if start is None:
            assert until <= update.start
            start = until = update.start
            assert now - start <= max(500, 4 * 2 * np.diff(steps[start]).mean())
            assert update.until - start >= 300
        assert update.start == start
        assert now - MAX_DELAY_SAMPLES <= until <= update.until <= now
        assert all(until <= a < b for a, b in pairwise([*update.contacts, update.until]))
        start, until = None if update.ended else start, update.until


def test_edges_and_contacts_agree_with_the_reference():
    name = "ipol/1-1.csv.gz"
    reference = np.array([float(row["time_s"]) for row in table("contacts.csv") if row["file"] == name])
    updates = updates_of(recording(name)[1])
    contacts = np.array([contact for update in updates for contact in update.contacts]) / 100
    [(start, until)] = bouts_of(recording(name)[1])
    assert start / 100 == pytest.approx(reference[0], abs=1)
    assert until / 100 == pytest.approx(reference[-1], abs=1)
    assert len(contacts) == pytest.approx(len(reference), abs=2)
    assert np.mean(np.abs(reference[:, None] - contacts).min(axis=1) < 0.1) > 0.9


@pytest.mark.parametrize("trial", ["SE01_D01", "SE02_D02", "SE04_D01", "SA01_D01"])
def test_a_long_walk_with_turns_is_one_bout_and_no_stairs(trial):
    accel = waist(trial)
    assert len(bouts_of(accel)) == 1
    assert share_in_bouts(accel) > 0.95
    assert np.mean([update.stairs for update in updates_of(accel)]) < 0.02


def test_a_slowed_and_weakened_walk_keeps_its_steps():
    slow = waist("SE01_D01", up=5, down=6)
    slow = slow.mean(axis=0) + 0.36 * (slow - slow.mean(axis=0))
    steps = [sum(len(update.contacts) for update in updates_of(each)) for each in (waist("SE01_D01"), slow)]
    assert share_in_bouts(slow) > 0.95
    assert steps[1] == pytest.approx(steps[0], rel=0.03)


@pytest.mark.parametrize(
    "name",
    ["S014H_Test_y", "S8786P_T2_aid", "S011P_Test_y", "S8306H_T0_noaid", "S017H_Test_y", "S1294H_T3_noaid"],
)
def test_slow_limping_and_brisk_walks_are_found_at_the_pace_of_the_feet(name):
    [feet] = [row for row in table("strides.csv") if row["file"] == f"stroke/{name}.csv.gz"]
    times, accel = recording(feet["file"])
    accel = to_100_hz(accel.copy(), (len(times) - 1) / times[-1])
    accel = accel[round(100 * float(feet["start_s"])) : round(100 * float(feet["end_s"]))]
    steps = sum(len(update.contacts) for update in updates_of(accel))
    assert (found := share_in_bouts(accel)) > 0.9
    assert steps == pytest.approx(2 * found * len(accel) / 100 / float(feet["stride_time_s"]), rel=0.1)


@pytest.mark.parametrize("gait", [{}, {"limp": 1}, {"shuffle": 1}], ids=str)
@pytest.mark.parametrize("cadence", [30, 40, 70, 110, 150])
def test_every_step_is_counted_over_the_stated_range(cadence, gait):
    made = walk(60, seed=cadence, stride_time_s=120 / cadence, **gait)
    steps = sum(len(update.contacts) for update in updates_of(made.accel_m_s2))
    assert steps == pytest.approx(len(made.contacts_s), abs=3)


@pytest.mark.parametrize("cadence", [45, 75, 120])
def test_a_bout_of_four_strides_is_counted_from_its_first(cadence):
    made = walk(4 * 120 / cadence + 0.3, seed=2, stride_time_s=120 / cadence, limp=0.5)
    standing = np.random.default_rng(0).normal([G, 0, 0], 0.02, (800, 3))
    updates = updates_of(np.concatenate([standing, made.accel_m_s2, standing]))
    assert [update.start for update in updates if update.ended] == [
        pytest.approx(800, abs=6000 / cadence + 25)
    ]
    assert sum(len(update.contacts) for update in updates) == pytest.approx(len(made.contacts_s), abs=1)


def test_a_car_ride_is_not_walking():
    assert share_in_bouts(resample_poly(recording("car/trip17.csv.gz")[1], 2, 1, padtype="edge")) < 0.02


@pytest.mark.parametrize("trial", ["SA01_D03", "SE04_D04", "SE01_D07", "SE01_D12", "SA01_D19"])
def test_running_sitting_lying_and_jumping_are_not_walking(trial):
    assert bouts_of(waist(trial)) == []


def test_a_bout_ends_when_the_walker_breaks_into_a_run():
    walking, run = waist("SA01_D01")[1000:3000], waist("SA01_D03")[1000:3000]
    [(_, until)] = bouts_of(np.concatenate([walking, run]))
    assert -100 <= until - len(walking) < 400


def test_stairs_are_flagged():
    updates = updates_of(recording("usc_had/S01_a04_t1.csv.gz")[1])
    # The landings between the flights are level walking.
    assert np.mean([update.stairs for update in updates]) > 0.25


@pytest.mark.parametrize("kind", KINDS)
def test_movement_that_could_pass_for_gait_is_seldom_walking(kind):
    rng = np.random.default_rng(7)
    assert np.mean([share_in_bouts(lookalike(kind, rng).accel) for _ in range(15)]) < 0.06


@pytest.mark.parametrize(
    "accel",
    [
        np.empty((0, 3)),
        np.zeros((2000, 3)),
        np.full((2000, 3), G),
        np.ones((2000, 3), int),
        np.random.default_rng(0).normal([G, 0, 0], 2, (6000, 3)),
        np.random.default_rng(0).normal(0, 1e200, (2000, 3)),
    ],
    ids=["empty", "zero", "constant", "integer", "noise", "huge"],
)
def test_input_with_no_walking_gives_no_update(accel):
    assert updates_of(accel) == []
