"""What the two stand-ins share: a take-off, a mission, and the attitude and rate loops.

Both firmwares close these loops in the same way: the rate that is asked for is the attitude's error
over a time constant, plus what a turn needs, and the surface is feed-forward, P and I on that rate,
scaled by the airspeed.
"""

import math
from typing import NamedTuple

from airframe import DT, TICK, Airframe, Controls, G

CRUISE, ROTATE, CLEAR = 17.0, 12.0, 20.0
# North, east and up from the runway, m. It is flown round and round.
WAYPOINTS = [(230, 0, 55), (260, 170, 70), (60, 130, 55), (-40, 280, 68), (-120, 40, 52)]
# What level flight at the cruising speed needs.
TRIM = Controls(elevator=0.19, throttle=0.25)
TRIM_PITCH = 0.05


class Gains(NamedTuple):
    feed_forward: float
    p: float
    i: float


# Pitch's are from a search on the sound aircraft, and it bears twice as much without ringing.
ROLL, PITCH = Gains(0.27, 0.08, 0.3), Gains(0.4, 0.3, 2.0)


class Demand(NamedTuple):
    """rad, and throttle from 0 to 1."""

    roll: float = 0.0
    pitch: float = 0.0
    throttle: float = 0.0


class Moment(NamedTuple):
    time: float
    controls: Controls
    # Whether anything but the autopilot had a part in those.
    overridden: bool
    # What was asked less the true attitude, rad.
    roll_error: float
    pitch_error: float
    height: float


def level(_):
    return Demand(0.0, TRIM_PITCH, TRIM.throttle)


def manoeuvres(time):
    """A 3-2-1-1 of 8 degrees in pitch every 10 s, and a bank of 20 degrees in every second one."""
    step = (1, 1, 1, -1, -1, 1, -1, -1, 0, 0)[int(time) % 10]
    return Demand(0.35 * (int(time) // 10 % 2), TRIM_PITCH + 0.14 * step, TRIM.throttle + 0.03)


def clip(value, most):
    return max(-most, min(most, value))


def quaternion(roll, pitch, yaw):
    """Hamilton's, as w, x, y, z."""
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(a / 2), math.sin(a / 2)) for a in (roll, pitch, yaw))
    return [
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    ]


class RateLoop:
    def __init__(self, gains):
        self.gains, self.integral = gains, 0.0

    def step(self, wanted, rate, scale):
        feed_forward, p, i = self.gains
        self.integral = clip(self.integral + i * (wanted - rate) * DT, 0.666)
        return feed_forward * wanted * scale + (p * (wanted - rate) + self.integral) * scale**2


class Autopilot:
    """A firmware adds its modes and its messages. With no link it flies just the same."""

    TIME_CONSTANT = None

    def __init__(self, seed, system, link):
        self.airframe, self.system, self.link = Airframe(seed), system, link
        self.ms, self.armed, self.flying, self.climbed = 0, False, False, False
        # What the pilot wants as time goes on, where the sticks are, and the switch for Regain.
        self.pilot, self.sticks, self.switch = level, Demand(), True
        self.history, self.overridden = [], False
        self.sensed, self.demand, self.controls = None, Demand(), Controls()
        self.roll, self.pitch = RateLoop(ROLL), RateLoop(PITCH)
        self.airspeed, self.reached = 0.0, 0
        self.path_integral, self.speed_integral = TRIM_PITCH, TRIM.throttle

    def step(self):
        self.ms += TICK
        self.sensed = now = self.airframe.sense()
        self.airspeed += (now.airspeed - self.airspeed) * DT / 0.2
        self.flying |= self.armed and self.airspeed > ROTATE
        self.climbed |= -now.position[2] > CLEAR
        # A hand takes a quarter of a second over the largest of the manoeuvres.
        hand = zip(self.sticks, self.pilot(self.ms / 1000), strict=True)
        self.sticks = Demand(*(at + clip(to - at, 1.2 * DT) for at, to in hand))
        self.loop()
        roll, pitch = self.airframe.true_attitude()
        errors = self.demand.roll - roll, self.demand.pitch - pitch
        self.history.append(
            Moment(self.ms / 1000, self.controls, self.overridden, *errors, -now.position[2])
        )
        self.airframe.step(self.controls)

    def between(self, start, end):
        return self.history[round(start / DT) : round(end / DT)]

    def from_mission(self):
        now, last = self.sensed, self.demand
        if not self.climbed:
            return Demand(0.0, 0.25 if self.flying else 0.1, 1.0)
        north, east, height = WAYPOINTS[self.reached % len(WAYPOINTS)]
        north, east = north - now.position[0], east - now.position[1]
        self.reached += math.hypot(north, east) < 40
        course = math.atan2(now.velocity[1], now.velocity[0])
        roll = clip(1.2 * math.remainder(math.atan2(east, north) - course, math.tau), 0.6)
        climb = clip((height + now.position[2]) / 4, 2.5)
        path_error = (climb + now.velocity[2]) / CRUISE
        self.path_integral = clip(self.path_integral + 0.3 * path_error * DT, 0.2)
        pitch = climb / CRUISE + 0.3 * path_error + self.path_integral
        slow = CRUISE - self.airspeed
        self.speed_integral += 0.02 * slow * DT
        throttle = max(0, min(1, self.speed_integral + 0.06 * slow + 0.09 * climb))
        return Demand(
            last.roll + clip(roll - last.roll, 0.8 * DT),
            last.pitch + clip(pitch - last.pitch, 0.4 * DT),
            last.throttle + clip(throttle - last.throttle, DT),
        )

    def reset_integrals(self):
        self.roll.integral = self.pitch.integral = 0.0

    def stabilize(self):
        now, demand, speed = self.sensed, self.demand, max(self.airspeed, ROTATE)
        if not self.flying:
            self.reset_integrals()
        (p, q, r), scale, turn = now.rates, CRUISE / speed, G / speed * math.sin(now.roll)
        wanted_p = (demand.roll - now.roll) / self.TIME_CONSTANT
        wanted_q = (demand.pitch - now.pitch) / self.TIME_CONSTANT + turn * math.tan(now.roll)
        steer = 0 if self.flying else -math.remainder(now.yaw, math.tau)
        return Controls(
            clip(self.roll.step(wanted_p, p, scale), 1),
            clip(self.pitch.step(wanted_q, q, scale) + TRIM.elevator, 1),
            clip(0.1 * (turn - r) * scale**2 + steer, 1),
            demand.throttle if self.armed else 0.0,
        )
