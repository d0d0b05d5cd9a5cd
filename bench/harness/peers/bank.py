"""The filter bank for an aircraft with the states alpha and q, and one surface.

The constants are those of crates/core/src/estimate/bank, which gives their reasons.
"""

import copy
import math
from typing import Any

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from .base import Array, Peer

ALPHA, Q, GUST, FRESH, GUST_FADE, FRESH_FADE, TRIM, EFFECT, HEALTHY, LAG = range(10)
BIAS, STABILITY, TAIL, SIZE = 10, slice(12, 15), 15, 16
# Each unknown of A: where it is in the state, its row, and the state that it multiplies.
UNKNOWNS = [(12, ALPHA, ALPHA), (13, Q, ALPHA), (14, Q, Q), (TAIL, Q, FRESH)]
# Each learned noise: its state, floor, start, restless, rough, ceiling, window and threshold.
RULES = [
    (ALPHA, 1e-4, 0.01, 0.003, 0.03, 0.5, 0.15, 1.1),
    (GUST, 3e-4, 0.03, 0.001, 0.03, 1.0, 0.02, 1.1),
    (TRIM, 5e-4, 5e-4, 0.007, 0.0, 0.05, 0.3, 1.1),
    (EFFECT, 0.002, 0.002, 0.0, 0.0, 0.1, 0.7, 3.0),
]
RIVALS = ["gain", "both"]
TURNS = [RIVALS, ["air"], RIVALS, ["drift"], [*RIVALS, "stability"], ["noise"]]
GRADIENTS = [np.eye(1, SIZE, i) + np.eye(1, SIZE, BIAS + i) for i in (ALPHA, Q)]


class Hypothesis:
    def __init__(self, bank: "Bank") -> None:
        self.filter = ExtendedKalmanFilter(SIZE, 1)
        self.filter.predict_x = lambda _: None
        self.filter.x = np.zeros(SIZE)
        self.filter.x[[GUST_FADE, FRESH_FADE, EFFECT, HEALTHY]] = 6, 6, 1, 1
        sigmas = [1, 1, 0, 0, 2, 2, 0.1, 0, 0, 0.002, 0.02, 0.02, 0, 0, 0, bank.a[Q, ALPHA]]
        self.filter.P = np.diag(np.square(sigmas))
        self.filter.Q = np.diag([0] * BIAS + [(1e-3 * 0.02) ** 2 * bank.dt] * 2 + [0] * 4)
        self.filter.P += bank.doubt * bank.model_error**2
        self.levels = [rule[2] ** 2 for rule in RULES]
        self.sums, self.expected = [0.0] * 4, [0.0] * 4
        self.sensors, self.innovations = [sigma**2 for sigma in bank.noise.tolist()], [0.0] * 2
        self.ranges = [(variance / 4, variance * 1e4) for variance in self.sensors]
        self.healthy: tuple[Array, Array] | None = None
        self.log_weight = self.log_prior = self.age = self.jumps = 0.0
        self.surprise = 1.0

    def copy_from(self, other: "Hypothesis") -> None:
        own = self.filter
        vars(self).update({name: copy.copy(value) for name, value in vars(other).items()})
        own.x, own.P, self.filter = other.filter.x.copy(), other.filter.P.copy(), own

    def predict(self, bank: "Bank") -> None:
        kalman, dt, x = self.filter, bank.dt, self.filter.x.tolist()
        f, rate = kalman.F, (bank.surface[0] - bank.previous[0]) / dt
        surface = bank.mean[0] - x[LAG] * rate
        after = bank.phi @ kalman.x[:2] + bank.gamma * (x[EFFECT] * surface + x[TRIM] + x[GUST])
        f[:2, :2], f[:2, FRESH] = bank.phi, 0
        f[:2, GUST] = f[:2, TRIM] = bank.gamma
        f[:2, EFFECT], f[:2, LAG] = bank.gamma * surface, bank.gamma * (-x[EFFECT] * rate)
        for at, row, state in UNKNOWNS:
            middle = (x[state] + after[state]) / 2 if state < 2 else x[state]
            f[:2, at] = bank.psi[:, row] * middle
            after += f[:2, at] * x[at]
            f[:2, state] += bank.psi[:, row] * x[at]
        for at, fade in (GUST, GUST_FADE), (FRESH, FRESH_FADE):
            decay = f[at, at] = 1 / (1 + max(x[fade], 1) * dt)
            f[at, fade], kalman.x[at] = -x[at] * decay * decay * dt, x[at] * decay
        kalman.x[:2] = after
        kalman.predict()
        p = kalman.P
        for at, row, state in UNKNOWNS[:3]:
            p[row, row] += p[at, at] * p[state, state] * dt * dt
        p[ALPHA : FRESH + 1 : FRESH, ALPHA : FRESH + 1 : FRESH] += self.levels[0] * dt
        for (at, *_), level in zip(RULES[1:], self.levels[1:], strict=True):
            p[at, at] += level * dt
        self.age, self.jumps = self.age + dt, self.jumps * 10 / (10 + dt)

    def measure(self, outputs: Array, dt: float) -> None:
        kalman = self.filter
        before = kalman.x.tolist(), kalman.P.diagonal().tolist()
        for i, reading in enumerate(outputs.tolist()):
            p, noise, bias = kalman.P, self.sensors[i], BIAS + i
            variance = float(p[i, i] + 2 * p[i, bias] + p[bias, bias]) + noise
            sigmas = float(reading - kalman.x[i] - kalman.x[bias]) / math.sqrt(variance)
            cut = min(max(sigmas, -5), 5) * math.sqrt(variance)
            kalman.update(cut, lambda _, i=i: GRADIENTS[i], lambda _: 0.0, R=noise)
            change, self.innovations[i] = sigmas - self.innovations[i], sigmas
            noise *= 1 + dt * (min(change * change / 2, 9) - 1)
            self.sensors[i] = min(max(noise, self.ranges[i][0]), self.ranges[i][1])
            self.log_weight -= (math.log(variance) + 31 * math.log1p(sigmas * sigmas / 30)) / 2
            self.surprise += dt / (1 + dt) / 2 * (min(sigmas * sigmas, 9) - self.surprise)
        after = kalman.x.tolist(), kalman.P.diagonal().tolist()
        for i, (at, floor, _, _, _, ceiling, window, threshold) in enumerate(RULES):
            keep = window / (window + dt)
            self.sums[i] = keep * self.sums[i] + after[0][at] - before[0][at]
            self.expected[i] = keep**2 * self.expected[i] + max(before[1][at] - after[1][at], 0)
            if self.expected[i] > 0:
                step = 2 * dt * (min(self.sums[i] ** 2 / self.expected[i], 9) - threshold)
                self.levels[i] = min(max(self.levels[i] * (1 + step), floor**2), ceiling**2)

    def suppose(self, jump: str, prior: float, bank: "Bank") -> None:
        x, p = self.filter.x, self.filter.P
        self.log_prior, self.age = math.log(prior), 0.0
        self.log_weight += self.log_prior
        self.sums, self.expected = [0.0] * 4, [0.0] * 4
        self.jumps += jump in ("gain", "stability", "both")
        if jump == "air":
            p[ALPHA : FRESH + 1 : FRESH, ALPHA : FRESH + 1 : FRESH] += 0.08**2
        for i, (_, _, _, restless, rough, ceiling, *_) in enumerate(RULES):
            if least := {"air": rough, "drift": restless}.get(jump):
                self.levels[i] = min(max(9 * self.levels[i], least**2), ceiling**2)
        if jump == "noise":
            self.sensors = [min(9 * self.sensors[i], self.ranges[i][1]) for i in (ALPHA, Q)]
        if jump in ("gain", "both"):
            size = 0.5 * self.healthy_effect(bank)
            p[EFFECT, EFFECT] += size**2
            moved = bank.gamma * (size * bank.mean[0] * 0.02 / bank.dt)
            p[:2, :2] += moved[:, None] * moved
        if jump in ("stability", "both"):
            self.healthy = self.healthy or (x[STABILITY].copy(), p.diagonal()[STABILITY].copy())
            p[STABILITY, STABILITY] += np.diag((0.5 * bank.nominal) ** 2)
            p[TRIM, TRIM] += 0.02**2

    def healthy_effect(self, bank: "Bank") -> float:
        return min(max(float(self.filter.x[HEALTHY]), 1 / bank.plausible), bank.plausible)

    def gain(self, bank: "Bank") -> tuple[float, float]:
        healthy, p = self.healthy_effect(bank), self.filter.P
        gain = self.filter.x[EFFECT] / healthy
        ratio = p[EFFECT, EFFECT] - 2 * gain * p[EFFECT, HEALTHY] + gain**2 * p[HEALTHY, HEALTHY]
        return gain, max(ratio, p[EFFECT, EFFECT]) / healthy**2

    def beliefs(self, bank: "Bank") -> tuple[Array, Array]:
        """The means and variances of the gain, the entries of A, and their changes."""
        gain, variance = self.gain(bank)
        if (z := max(gain / math.sqrt(variance), -20)) <= 6:
            density = math.exp(-z * z / 2) / math.sqrt(math.tau)
            gain = math.sqrt(variance) * (z + 2 * density / math.erfc(-z / math.sqrt(2)))
        x, p = self.filter.x[STABILITY], self.filter.P.diagonal()[STABILITY]
        change = (x - self.healthy[0], p + self.healthy[1]) if self.healthy else np.zeros((2, 3))
        return np.concatenate([[gain], x, change[0]]), np.concatenate([[variance], p, change[1]])


class Bank(Peer):
    def __init__(self, given: dict[str, Any]) -> None:
        super().__init__(given, max_sigma=0.4)
        self.given = self.own["bank"]
        self.model_error: float = self.given["model_error"]
        self.plausible = math.exp(2.5 * self.model_error)
        self.phi, self.psi = self.discretise(self.a)
        self.gamma = self.psi @ self.b[:, 0]
        self.nominal = np.array([self.a[row, state] for _, row, state in UNKNOWNS[:3]])
        self.doubt = np.zeros((SIZE, SIZE))
        self.doubt[EFFECT : HEALTHY + 1, EFFECT : HEALTHY + 1] = 1
        self.doubt[STABILITY, STABILITY] = np.diag(self.nominal**2)
        self.all = [Hypothesis(self) for _ in range(self.given["hypotheses"])]
        for unborn in self.all[1:]:
            unborn.log_weight = -1e3
        self.births, self.experience, self.centre, self.power, self.still = 0, 0.0, 0.0, 0.0, 0.0

    def update(self, outputs: Array) -> tuple[Any, ...]:
        dt, learning, every = self.dt, 10 * self.model_error, self.all
        self.centre += dt / (2 + dt) * (self.surface[0] - self.centre)
        self.power += dt / (2 + dt) * ((self.surface[0] - self.centre) ** 2 - self.power)
        self.still = self.still + dt if self.power < self.given["least_motion"] ** 2 else 0.0
        for hypothesis in every:
            if self.births > 0:
                hypothesis.predict(self)
            hypothesis.measure(outputs, dt)
        first = max(range(len(every)), key=lambda i: (every[i].log_weight, i))
        every[0], every[first] = every[first], every[0]
        best, most = every[0], every[0].log_weight
        for hypothesis in every:
            hypothesis.log_weight -= most
        weights = np.exp([hypothesis.log_weight for hypothesis in every])
        weights /= weights.sum()
        counted = np.flatnonzero(weights > 1e-12)
        means, variances = np.array([every[i].beliefs(self) for i in counted]).swapaxes(0, 1)
        mean, square = weights[counted] @ means, weights[counted] @ (variances + means**2)
        sigma = np.sqrt(np.maximum(square - mean**2, 0))
        sigma[0] = math.sqrt(sigma[0] ** 2 + min(0.03**2 * self.still, 1))
        mean[1:4] += self.nominal
        state = best.filter.x[:2].copy()

        if self.still == 0:
            self.experience += dt
            if (elapsed := self.experience / learning) < 5:
                doubt = self.doubt * (self.model_error * math.exp(-elapsed)) ** 2 * dt / learning
                for hypothesis in every:
                    hypothesis.filter.P += doubt
        learned = self.experience >= learning
        for jump in TURNS[self.births % len(TURNS)]:
            self.give_birth(jump, learned)
        self.births += 1
        gain, variance = best.gain(self)
        possible = (gain - min(max(gain, -0.2), 3)) ** 2 <= 4 * variance
        fits = best.surprise < 3 and best.jumps < 3.5 and abs(best.filter.x[LAG]) < 0.05
        valid = fits and possible and learned and self.still == 0
        return valid, mean[:1], sigma[:1], state, mean[1:], sigma[1:]

    def give_birth(self, jump: str, learned: bool) -> None:
        innocent, (best, *others) = jump in ("air", "drift", "noise"), self.all
        if not (innocent or learned):
            return
        rate = 0.1 if innocent else self.given["jump_rate"] * (0.1 if jump == "both" else 1)
        gain, variance = best.gain(self)

        def merit(other: Hypothesis) -> float:
            redundant = other.age > 2 and (gain - other.gain(self)[0]) ** 2 < 4 * variance
            return -math.inf if redundant else other.log_weight - other.log_prior

        worst = min((other for other in others if other.age > 0), key=merit, default=None)
        if worst is None:
            return
        if merit(worst) == -math.inf:
            best.log_weight += math.log1p(math.exp(worst.log_weight - best.log_weight))
        worst.copy_from(best)
        worst.suppose(jump, rate * self.dt, self)
