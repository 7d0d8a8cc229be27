import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_agent.dynamics import NotComputableError, approximate_entropy, multiscale_entropy, sample_entropy
from edge_agent.gait.axes import body_axes
from tests.support.data import recording
from tests.support.streams import real_walk


@pytest.fixture
def antropy():
    """Importing it compiles for ten seconds, which every worker would otherwise spend on collection."""
    import antropy

    return antropy


@pytest.mark.parametrize("row", range(3), ids=["v", "ml", "ap"])
def test_sample_and_approximate_entropy_equal_antropys(antropy, row):
    epoch = real_walk()[1000:4000]
    axis = epoch @ body_axes(epoch, stride_samples=101)[row]
    assert sample_entropy(axis) == pytest.approx(antropy.sample_entropy(axis), abs=1e-9)
    assert approximate_entropy(axis) == pytest.approx(antropy.app_entropy(axis), abs=1e-9)


@pytest.mark.parametrize(("m", "r"), [(2, 0.2), (3, 0.15), (4, 0.5)])
def test_it_equals_antropy_on_a_real_walk(antropy, m, r):
    for axis in recording("sisfall/SE01_D01.csv.gz")[1][:6000:2].T:
        expected = antropy.sample_entropy(axis.copy(), order=m, tolerance=r * axis.std())
        assert sample_entropy(axis, m=m, r=r) == pytest.approx(expected, abs=1e-9)


def test_a_difference_of_exactly_the_tolerance_is_no_match(antropy):
    x = np.random.default_rng(0).permutation([-1.0, 1.0] * 200)
    assert sample_entropy(x, r=2) == pytest.approx(antropy.sample_entropy(x, tolerance=2.0), abs=1e-9)


@pytest.mark.parametrize("m", [1, 2])
def test_white_noise_gives_its_known_entropy(m):
    x = np.random.default_rng(0).normal(size=10_000)
    assert sample_entropy(x, m=m) == pytest.approx(-math.log(math.erf(0.1)), abs=0.02)


def matching_pairs(x, length, count, tolerance):
    templates = np.lib.stride_tricks.sliding_window_view(x, length)[:count]
    return (np.abs(templates[:, np.newaxis] - templates).max(axis=2) < tolerance).sum() - count


@given(
    seed=st.integers(0, 2**32),
    size=st.integers(150, 400),
    m=st.integers(1, 4),
    spike=st.sampled_from([0, 50]),
)
def test_multiscale_entropy_equals_a_count_of_all_pairs(seed, size, m, spike):
    random = np.random.default_rng(seed)
    x = random.normal(size=size) + 5 * (np.arange(size) // 60 % 2)
    x[random.integers(size)] += spike
    scales, expected = [7, 1, 2], []
    for scale in scales:
        length = (size - scale + 1) // scale
        coarse = [x[first:][: length * scale].reshape(-1, scale).mean(axis=1) for first in range(scale)]
        short, long = (sum(matching_pairs(y, n, length - m, x.std() / 2) for y in coarse) for n in (m, m + 1))
        expected.append(math.log(short / long))
    assert multiscale_entropy(x, scales=scales, m=m, r=0.5) == pytest.approx(expected, abs=1e-12)


def test_a_signal_without_matches_is_refused():
    with pytest.raises(NotComputableError) as refusal:
        sample_entropy(np.arange(10))
    assert refusal.value.reason == "no_matches"
