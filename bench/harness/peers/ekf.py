"""The extended Kalman filter on the state and chosen entries of A and B."""

from typing import Any

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from .base import Array, Peer


class Ekf(Peer):
    def __init__(self, given: dict[str, Any]) -> None:
        super().__init__(given, max_sigma=0.15)
        n, prior, drift = self.n, self.own["prior"], self.own["ekf"]
        names = [name.split(".") for name in given["parameter_names"][:-1]]
        self.rows = np.array([self.states.index(row) for _, row, _ in names])
        self.columns = np.array([(self.states + self.inputs).index(name) for *_, name in names])
        self.model = np.hstack([self.a, self.b])
        nominal = self.model[self.rows, self.columns]
        self.variances = (prior["gain_sigma"] * nominal) ** 2
        rates = np.where(self.columns < n, drift["stability_drift"], drift["control_drift"])
        self.drift = rates**2 * self.variances * self.dt
        self.of_a = np.flatnonzero(self.columns < n)
        self.entries = np.arange(n, n + len(names))
        weights = np.array([nominal * (self.columns == n + j) for j in range(self.m)])
        self.weights = weights / (weights**2).sum(axis=1, keepdims=True)

        size = n + len(names)
        self.filter = ExtendedKalmanFilter(size, n)
        self.filter.x = np.concatenate([np.zeros(n), nominal])
        self.filter.P = np.diag([*[prior["state_sigma"] ** 2] * n, *self.variances])
        self.filter.Q, self.filter.R = np.zeros((size, size)), np.diag(self.noise**2)
        # The state is moved on here, and filterpy moves the covariance.
        self.filter.predict_x = lambda _: None
        self.readout = np.eye(n, size)

        self.excited = np.unique(self.columns)
        self.gram = np.zeros((len(self.excited),) * 2)
        self.keep, self.excitation, self.samples = np.exp(-self.dt / 10), 0.0, 0

    def predict(self) -> None:
        n, kalman = self.n, self.filter
        self.model[self.rows, self.columns] = kalman.x[n:]
        phi, psi = self.discretise(self.model[:, :n])
        after = phi @ kalman.x[:n] + psi @ (self.model[:, n:] @ self.mean)
        signals = np.concatenate([(kalman.x[:n] + after) / 2, self.mean])
        kalman.x[:n] = after
        effects = psi[:, self.rows]
        kalman.F[:n, :n], kalman.F[:n, n:] = phi, effects * signals[self.columns]
        kalman.predict()
        variances = kalman.P.diagonal()
        for i in self.of_a:
            product = variances[n + i] * variances[self.columns[i]]
            kalman.P[:n, :n] += effects[:, i, None] * (effects[:, i] * product)
        kalman.P[self.entries, self.entries] += self.drift * (variances[n:] < self.variances)

        signals = signals[self.excited]
        self.gram = self.keep * self.gram + signals[:, None] * signals
        if self.samples % 10 == 0:
            inflation = np.linalg.inv(self.gram).diagonal() @ self.gram.diagonal()
            self.excitation = len(signals) / inflation

    def update(self, outputs: Array) -> tuple[Any, ...]:
        n, kalman = self.n, self.filter
        if self.samples > 0:
            self.predict()
        self.samples += 1
        kalman.update(outputs, lambda _: self.readout, lambda x: x[:n])
        p = kalman.P[n:, n:]
        sigma = np.sqrt((self.weights @ p @ self.weights.T).diagonal())
        gain = self.weights @ kalman.x[n:]
        return True, gain, sigma, kalman.x, [self.excitation], np.sqrt(p.diagonal()), [0.0]
