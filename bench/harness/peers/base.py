"""What the peers share: the aircraft, its surfaces, and the holding of an unsure gain."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

Array = NDArray[np.float64]


class Peer:
    def __init__(self, given: dict[str, Any], max_sigma: float) -> None:
        shared, self.own = given["shared"], given["estimator"]
        aircraft = shared["aircraft"]
        self.states: list[str] = aircraft["states"]
        self.inputs: list[str] = aircraft["inputs"]
        self.n, self.m = len(self.states), len(self.inputs)
        self.dt: float = 1 / shared["run"]["rate"]
        self.a = np.reshape(aircraft["a"], (self.n, self.n))
        self.b = np.reshape(aircraft["b"], (self.n, self.m))
        self.noise = np.array(shared["sensors"]["noise"])
        self.is_ideal = shared["actuator"]["kind"] == "ideal"
        self.max_sigma: float = self.own["max_sigma"] or max_sigma
        self.held = np.ones(self.m)
        self.previous = self.surface = self.mean = np.zeros(self.m)
        self.joint = np.eye(2 * self.n, k=self.n) * self.dt

    def discretise(self, a: Array) -> tuple[Array, Array]:
        """The transition over a sample, and the effect of a held addition to the derivative."""
        self.joint[: self.n, : self.n] = a * self.dt
        step = expm(self.joint)
        return step[: self.n, : self.n], step[: self.n, self.n :]

    def step(self, outputs: Array, surface: Array) -> Array:
        """Takes in a sample. Gives the gains, their sigmas, and the rest of the estimate."""
        self.previous, self.surface = self.surface, surface
        self.mean = surface if self.is_ideal else (self.previous + surface) / 2
        valid, gain, sigma, *rest = self.update(outputs)
        if valid:
            self.held = np.where(sigma <= self.max_sigma, gain, self.held)
        return np.concatenate([self.held, sigma, *rest])

    def update(self, outputs: Array) -> tuple[Any, ...]:
        raise NotImplementedError
