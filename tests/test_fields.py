import numpy as np
import pytest
from scipy.spatial.distance import pdist

from bsdlib import random_network
from bsdlib.fields import SHAPES


@pytest.mark.parametrize("shape", SHAPES)
def test_a_seed_fixes_the_field(shape):
    one, again, other = (random_network(90, 200, s, shape=shape).xy for s in (1, 1, 2))
    assert one.shape == (90, 2)
    assert (one == again).all()
    assert (one != other).any()
    assert one.min() >= 0
    assert (one.max(axis=0) <= ((600, 200 / 3) if shape == "corridor" else (200, 200))).all()


def test_each_shape_is_what_it_says():
    field = {shape: random_network(400, 500, shape=shape) for shape in SHAPES}
    assert np.linalg.norm(field["hole"].xy - 250, axis=1).min() >= 150
    assert pdist(field["grid"].xy).min() == pytest.approx(25)
    assert np.ptp(field["corridor"].xy[:, 0]) > 1400
    assert field["clustered"].crowdedness.mean() > 1.5 * field["uniform"].crowdedness.mean()


def test_connected_fields_are_drawn_again_or_refused():
    assert not all(random_network(40, 250, seed).connected for seed in range(5))
    assert all(random_network(40, 250, seed, connected=True).connected for seed in range(5))
    with pytest.raises(ValueError, match="lengthen the range"):
        random_network(5, 50_000, connected=True)
