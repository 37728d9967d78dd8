"""The preallocated arrays hold what the equations say, at any size."""

import numpy as np
import pytest

from fsw.estimation.kalman.covariance import Covariance


@pytest.mark.parametrize("size", [6, 7, 40])
def test_propagation_is_the_textbooks(size):
    rng = np.random.default_rng(size)
    start, (turn, drift, white) = rng.normal(size=(size, size)), rng.normal(size=(3, 3, 3))
    (decay, variances), (across, walk) = rng.random((2, size)), rng.random((2, 3))
    covariance = Covariance(start, 6)
    covariance.set_diagonals(decay, variances)
    covariance.set_transition(turn, drift)
    covariance.set_noise(white, across, walk)
    covariance.propagate()

    moved, noise = np.diag(decay), np.diag(variances)
    moved[:6, :6] = np.block([[turn, drift], [np.zeros((3, 3)), np.eye(3)]])
    noise[:6, :6] = np.block([[white, np.diag(across)], [np.diag(across), np.diag(walk)]])
    expected = moved @ start @ moved.T + noise
    assert np.allclose(covariance.P, expected, rtol=0, atol=1e-12)
    assert np.array_equal(covariance.attitude.read(), covariance.P[:3, :3])
    assert np.array_equal(covariance.bias_by_attitude.read(), covariance.P[3:6, :3])
    assert np.array_equal(covariance.bias.read(), covariance.P[3:6, 3:6])


def test_the_short_update_is_the_textbooks():
    rng = np.random.default_rng(0)
    start, gain = rng.normal(size=(6, 6)), rng.normal(size=(6, 3))
    covariance = Covariance(start, 6)
    covariance.update(gain[:3], gain[3:])
    assert np.allclose(covariance.P, start - gain @ start[:3], rtol=0, atol=1e-12)
