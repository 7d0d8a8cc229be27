import numpy as np
import pytest
from MFDFA import MFDFA

from drivers.errors import InputError
from edge_agent.simulate import walk
from edge_agent.simulate.waveform import draw_gait, render_strides


def strides_s(simulated):
    return np.diff(simulated.contacts_s[::2])


def correlation(x, lag):
    return np.corrcoef(x[:-lag], x[lag:])[0, 1]


def stride_regularity(simulated):
    return correlation(simulated.accel_m_s2[:, 0], round(100 * strides_s(simulated).mean()))


def test_the_seed_fixes_the_walk():
    assert np.array_equal(walk(10, seed=1).accel_m_s2, walk(10, seed=1).accel_m_s2)
    assert not np.allclose(walk(10, seed=1).accel_m_s2, walk(10, seed=2).accel_m_s2)


@pytest.mark.parametrize("duration_s", [0.01, 1, 30, 123.45])
def test_a_walk_fills_its_duration(duration_s):
    simulated = walk(duration_s, seed=0, frailty=1)
    assert simulated.accel_m_s2.shape == (round(100 * duration_s), 3)
    assert 0 < duration_s - simulated.contacts_s[-1] < 0.8


def test_gravity_lies_on_the_vertical_axis():
    assert walk(60, seed=0).accel_m_s2.mean(axis=0) == pytest.approx([9.81, 0, 0], abs=0.1)


def test_stride_times_are_fractal_around_the_mean_asked_for():
    series = [strides_s(walk(900, seed=seed, stride_time_s=1.2)) for seed in range(6)]
    assert np.mean([s.mean() for s in series]) == pytest.approx(1.2, rel=0.01)
    assert all(0.02 < s.std() / s.mean() < 0.03 for s in series)
    curves = [np.log(np.column_stack(MFDFA(s, lag=2 ** np.arange(3, 8), q=2, order=1))) for s in series]
    assert np.mean([np.polyfit(*curve.T, 1)[0] for curve in curves]) == pytest.approx(0.75, abs=0.07)


@pytest.mark.parametrize("seed", range(5))
def test_v_and_ap_repeat_each_step_and_ml_each_stride(seed):
    v, ml, ap = walk(60, seed=seed).accel_m_s2.T
    assert min(correlation(v, 55), correlation(ap, 55), correlation(ml, 110), -correlation(ml, 55)) > 0.3


@pytest.mark.parametrize("seed", range(5))
def test_frailty_makes_steps_slower_weaker_and_less_regular(seed):
    fit, frail = (walk(200, seed=seed, frailty=frailty) for frailty in (0, 1))
    assert strides_s(frail).mean() > 1.1 * strides_s(fit).mean()
    assert strides_s(frail).std() > 1.5 * strides_s(fit).std()
    assert frail.accel_m_s2[:, 0].std() < 0.85 * fit.accel_m_s2[:, 0].std()
    assert 0.5 < stride_regularity(frail) < stride_regularity(fit) - 0.1
    assert 0.75 < stride_regularity(fit) < 0.92


def test_the_signal_follows_any_stride_times_it_is_given():
    rng = np.random.default_rng(0)
    given_s = rng.uniform(0.9, 1.5, 60)
    accel, contacts_s = render_strides(given_s, gait=draw_gait(stride_time_s=1.2, rng=rng), rng=rng)
    assert np.diff(contacts_s[::2]) == pytest.approx(given_s)
    peaks = [accel[i - 20 : i + 20, 0].argmax() - 20 for i in np.rint(100 * contacts_s[1:-1]).astype(int)]
    assert np.mean([0 <= peak <= 10 for peak in peaks]) > 0.95


def test_a_limp_makes_the_steps_differ_and_a_shuffle_flattens_them():
    even, limping, shuffling = (walk(60, seed=0, **gait) for gait in ({}, {"limp": 1}, {"shuffle": 1}))
    right_s, left_s = (np.diff(limping.contacts_s)[foot::2].mean() for foot in (0, 1))
    assert right_s / (right_s + left_s) == pytest.approx(0.62, abs=0.015)
    peaks = [
        limping.accel_m_s2[i : i + 20, 0].max() - 9.81
        for i in np.rint(100 * limping.contacts_s[:-1]).astype(int)
    ]
    assert np.mean(peaks[1::2]) < 0.5 * np.mean(peaks[::2])
    assert shuffling.accel_m_s2[:, 0].std() < 0.4 * even.accel_m_s2[:, 0].std()


@pytest.mark.parametrize(
    "bad",
    [
        {"limp": 2},
        {"shuffle": -1},
        {"duration_s": 0},
        {"duration_s": 1e9},
        {"seed": -1},
        {"stride_time_s": 0},
        {"frailty": np.nan},
    ],
)
def test_impossible_walks_are_refused(bad):
    with pytest.raises(InputError):
        walk(**{"duration_s": 10, "seed": 0, **bad})
