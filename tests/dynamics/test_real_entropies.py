import EntropyHub
import numpy as np
import pytest

from edge_agent import dynamics as d
from edge_agent.gait.axes import body_axes
from tests.support.streams import real_walk


@pytest.fixture(params=range(3), ids=["v", "ml", "ap"])
def axis(request):
    epoch = real_walk()[1000:4000]
    return epoch @ body_axes(epoch, stride_samples=101)[request.param]


@pytest.mark.parametrize("axis", [0], indirect=True)
def test_multiscale_entropy_equals_entropyhubs(axis):
    method = EntropyHub.MSobject("SampEn", m=2, r=0.2 * float(axis.std()))
    expected, _ = EntropyHub.cMSEn(axis, method, Scales=20, Refined=True)
    np.testing.assert_allclose(d.multiscale_entropy(axis), expected, rtol=0, atol=1e-9)
