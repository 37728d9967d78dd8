"""What a wrong inertia adds to one axis of Euler's equation, learnt by a rate observer.

It adds k wy wz to dwx/dt, and likewise on the other axes. In a spin that is all it adds, since
dwx/dt itself then goes with wy wz. The acceleration is kept out of the fit: control answers the
sensors' noise with it, which would bias the result.

k is found by recursive least squares on the observer's innovations.
"""

from fsw.maths.vectors import Vector, clamp

# Old evidence fades, since fuel is spent and a fault may have been taken for inertia.
_MEMORY_S = 3000.0
# Three moments go into each k, and all may err the same way.
_MOST_SIGMAS = 4


def couplings(rate: Vector) -> Vector:
    x, y, z = rate
    return (y * z, z * x, x * y)


class InertiaError:
    def __init__(self) -> None:
        self.k = 0.0
        self._information = 0.0
        self._sensitivity = 0.0

    def missed_change(self, coupling: float, step_s: float) -> float:
        """The change of rate over a cycle that the table's inertia leaves out."""
        self._sensitivity += coupling * step_s
        return self.k * coupling * step_s

    def learn(self, innovation: float, sigma: float, noise: float, step_s: float) -> float:
        """`sigma` is the size of k before any evidence. Returns the amendment to the rate."""
        weighted, before = self._sensitivity / (noise * noise), self.k
        self._information *= max(1 - step_s / _MEMORY_S, 0.0)
        self._information += weighted * self._sensitivity
        prior = sigma * sigma
        step = prior * weighted * innovation / (prior * self._information + 1)
        self.k = clamp(before + step, _MOST_SIGMAS * sigma)
        return self._sensitivity * (self.k - before)

    def fade(self, gain: float) -> None:
        """The observer has taken this share of its error away."""
        self._sensitivity *= 1 - gain
