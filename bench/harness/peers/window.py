"""The moving window, refiltered at each sample."""

from collections import deque
from typing import Any

import numpy as np
from filterpy.kalman import KalmanFilter

from .base import Array, Peer


class Window(Peer):
    def __init__(self, given: dict[str, Any]) -> None:
        super().__init__(given, max_sigma=0.15)
        n, m, prior = self.n, self.m, self.own["prior"]
        self.phi, psi = self.discretise(self.a)
        self.gamma = psi @ self.b
        self.records: deque[tuple[Array, Array]] = deque(maxlen=self.own["window"]["length"] + 1)
        self.x = np.repeat([prior["state"], prior["gain"]], [n, m])
        self.p = np.diag(np.repeat([prior["state_sigma"], prior["gain_sigma"]], [n, m]) ** 2)
        self.filter = KalmanFilter(n + m, n)
        self.filter.H, self.filter.R = np.eye(n, n + m), np.diag(self.noise**2)
        self.filter.Q = np.zeros((n + m, n + m))

    def update(self, outputs: Array) -> tuple[Any, ...]:
        n, kalman = self.n, self.filter
        transition = np.eye(n + self.m)
        transition[:n, :n], transition[:n, n:] = self.phi, self.gamma * self.mean
        self.records.append((transition, outputs))
        kalman.x, kalman.P = self.x, self.p
        for age, (transition, outputs) in enumerate(self.records):
            if age > 0:
                kalman.predict(F=transition)
            kalman.update(outputs, H=kalman.H)
        full = len(self.records) == self.records.maxlen
        return full, kalman.x[n:], np.sqrt(kalman.P.diagonal()[n:]), kalman.x[:n]
