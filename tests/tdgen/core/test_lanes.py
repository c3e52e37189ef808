import numpy as np

from tdgen._core.compiling import kernel
from tdgen._core.lanes import WIDTH, flip, floor, if_less, load, magnitude, root, store, transpose


@kernel()
def mixed(single, double):
    a, b = load(single, 0, 0), load(double, 0, 0)
    store(double, 1, 0, if_less(a, b, flip(root(magnitude(b)), a), floor(3 * b) / a))
    transpose(single, 1)


def test_lanes_of_either_precision_do_what_numpy_does():
    double = np.random.default_rng(0).normal(size=(WIDTH + 1, WIDTH))
    single = double[::-1].astype(np.float32)
    a, b, square = single[0].copy(), double[0], single[1:].copy()
    mixed(single, double)
    expected = np.where(a < b, np.copysign(np.sqrt(np.abs(b)), a), np.floor(3 * b) / a)
    assert double[1].tolist() == expected.tolist()
    assert single[1:].tolist() == square.T.tolist()
