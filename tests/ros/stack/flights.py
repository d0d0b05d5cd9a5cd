"""The flights that the tests judge. Each notes what happened, and leaves the verdict to them."""

import math
import os
import subprocess
from typing import NamedTuple

from airframe import DT
from loops import WAYPOINTS, level, manoeuvres
from world import PROGRAMS, World

# Of the turbulence and the sensors' noise. Each flight adds its own number.
SEED = 10 * int(os.environ.get("REGAIN_SEED", 0))
# s. In the flight with a loss: when that comes, when Regain is engaged, and what is scored.
LOSS, ENGAGED, SCORED = 40, 55, (60, 90)
CHAIN = "estimator", "smoother", "controller"


class Attempt(NamedTuple):
    """A call of `engage`, and how things stood a few seconds later."""

    time: float
    accepted: bool
    flying: bool
    said: str


class Ending(NamedTuple):
    """Something that should end the controller's flight."""

    time: float
    was_flying: bool
    # s until the last moment at which Regain had any part in the surfaces.
    lapse: float
    state: str
    reason: str


def engage(world, seconds=3):
    answer = world.call("engage")
    start = world.fly(seconds)
    authority = world.authority()
    flying = authority.state == "flying" and world.plane.overridden
    return Attempt(start, answer.success, flying, f"{answer.message}; {authority.reason}")


def end(world, action, seconds=3):
    was_flying = world.authority().state == "flying" and world.plane.overridden
    action()
    start = world.fly(seconds)
    times = [moment.time for moment in world.plane.between(start, world.time) if moment.overridden]
    lapse, authority = max(times, default=start) + DT - start, world.authority()
    return Ending(start, was_flying, lapse, authority.state, authority.reason)


def start_all(world, scenario):
    world.file = world.folder / "resolved.yaml"
    sets = "--set=estimator.kind=monitor", "--set=run.rate=50", "--set=run.mode=real-time"
    show = [PROGRAMS / "regain", "show", scenario, "--resolved", *sets]
    world.file.write_bytes(subprocess.check_output(show))
    world.start_stack(world.file, fly=True, switch=world.plane.SWITCH)
    for name in CHAIN:
        world.start(name, world.file)
    world.meet()


def take_sticks(plane, pilot):
    plane.select(mission=False)
    plane.pilot = pilot


def survey(folder, firmware):
    """With no scenario, as the second of two vehicles: the mission, some manoeuvres, and a loss."""
    with World(folder, firmware, SEED + 1, system=2, namespace="/uav2") as world:
        plane = world.plane
        raw_link = {"uas": "/uas2"} if plane.KIND == "mavros" else {}
        world.start_stack(**raw_link)
        world.meet()
        world.fly(6)
        plane.armed = True
        world.fly(100, until=lambda: plane.reached == len(WAYPOINTS))
        take_sticks(plane, manoeuvres)
        world.fly(30)
        world.notes["sound"] = world.health()
        world.sound_bag = world.link.write_bag(folder / "sound")
        plane.select(mission=True)
        plane.airframe.damage(0.5)
        world.loss = world.fly(30, until=lambda: world.heard["finding"])
        world.fly(3)
        world.notes["damaged"] = world.health()
        world.whole_bag = world.link.write_bag(folder / "whole")
    return world


def to_the_end_of_scoring(plane, fly, gain, engage=lambda: None):
    """The same for the autopilot alone and with Regain."""
    fly(6)
    plane.armed = True
    fly(LOSS - 6)
    plane.airframe.damage(gain)
    take_sticks(plane, manoeuvres)
    fly(ENGAGED - LOSS)
    engage()
    fly(SCORED[1] - plane.ms / 1000)


def alone(firmware, gain):
    plane = firmware(SEED + 2, 1, None)

    def fly(seconds):
        for _ in range(round(seconds / DT)):
            plane.step()

    to_the_end_of_scoring(plane, fly, gain)
    return plane


def damaged(folder, firmware, scenario):
    """The controller flies the aircraft after a loss, and then is killed in two ways."""
    with World(folder, firmware, SEED + 2) as world:
        plane, notes = world.plane, world.notes
        start_all(world, scenario)
        to_the_end_of_scoring(plane, world.fly, 0.5, lambda: notes.update(scored=engage(world)))
        notes["damaged"] = world.health()
        plane.pilot = level
        world.fly(3)
        notes["hand-back"] = end(world, lambda: world.call("disengage"), 6)
        notes["take-over"] = engage(world, 4)
        notes["controller"] = end(world, lambda: world.kill("controller"))
        world.start("controller", world.file)
        world.meet()
        world.fly(10, until=lambda: world.authority().ready)
        engage(world)
        notes["stack"] = end(world, lambda: world.kill("stack"))
    return world


def sound(folder, firmware, scenario):
    """Each way in which the controller is refused the sound aircraft, given it, and relieved."""
    with World(folder, firmware, SEED + 3) as world:
        plane, link, notes = world.plane, world.link, world.notes

        def once_ready():
            world.fly(1)
            world.fly(30, until=lambda: world.authority().ready)
            return engage(world)

        start_all(world, scenario)
        world.fly(5)
        notes["ground"] = engage(world, 2)
        plane.armed = True
        world.fly(30, until=lambda: plane.climbed)
        world.fly(8)
        take_sticks(plane, level)
        world.fly(3)
        notes["take-over"] = once_ready()
        notes["hand-back"] = end(world, lambda: world.call("disengage"), 4)

        once_ready()
        notes["mode"] = end(world, lambda: plane.select(mission=True))
        notes["mission"] = once_ready()
        world.fly(5)
        notes["switch"] = end(world, lambda: setattr(plane, "switch", False))
        notes["switch off"] = engage(world, 2)
        plane.switch = True

        once_ready()
        usual = link.delay
        notes["link"] = end(world, lambda: setattr(link, "is_cut", True), 1)
        link.is_cut, link.delay = False, 120
        world.fly(8)
        notes["round trip"] = engage(world)
        link.delay = usual

        if plane.KIND == "px4":
            plane.com_of_loss_t = 1.0
            notes["no lapse"] = once_ready()
        else:
            for name, spoil in ("version", plane.upgrade_script), ("no lapse", plane.remove_script):
                spoil()
                world.fly(4)
                notes[name] = engage(world, 2)
    return world


def miswired(folder, firmware, spoil):
    """A take-off with no scenario, after `spoil` has changed the stand-in."""
    with World(folder, firmware, SEED + 4) as world:
        spoil(world.plane)
        world.start_stack()
        world.meet()
        world.plane.armed = True
        world.fly(15)
        # Topics are surveyed in real time, which a quick flight outruns. A report takes a second.
        for _ in range(20):
            world.notes["health"] = world.health()
            if world.notes["health"][0]:
                break
            world.fly(1)
    return world


def rms(moments, error):
    """Of one of their errors, in degrees."""
    return math.degrees(math.sqrt(sum(getattr(m, error) ** 2 for m in moments) / len(moments)))
