"""The gains that deploy/regain.lua scales."""

import json
import math
import re

import pytest
from pymavlink.dialects.v20 import common
from script import ROOT, Script, lua

# The bridge's own list, so that the two cannot part.
NAMES = (ROOT / "nodes/src/autopilot/retune/names.rs").read_text().split("const ARDUPLANE")[1]
AXES = [json.loads(names) for names in re.findall(r'&(\[".*"\])', NAMES)]
OWN, AUTOTUNE = 0.25, 8


class Plane(Script):
    COMMAND = common.MAV_CMD_USER_5

    def start(self, lacking=()):
        for name in {name for names in AXES for name in names} - set(lacking):
            self.set(name, OWN)
        self("start()")
        self.key = self.ask(key=0)["key"]
        return self

    def scale(self, name):
        return float(self(f"values.{name}")) / OWN

    def scales(self):
        """Of each axis, whose gains must agree."""
        found = [{self.scale(name) for name in names} for names in AXES]
        assert [len(scales) for scales in found] == [1, 1, 1], found
        return [scales.pop() for scales in found]

    def send(self, message):
        if answer := self.exchange(message, 100):
            return dict(zip(("most", "overruled", "number", "key"), answer, strict=True))
        return None

    def ask(self, scales=(1, 1, 1), **named):
        return self.send(self.message(scales, **named))


@pytest.fixture
def bare():
    with lua() as process:
        yield Plane(process)


@pytest.fixture
def plane(bare):
    return bare.start()


def test_each_axis_is_scaled_from_its_own_gains_for_as_long_as_it_is_asked(plane):
    for scales in [[1.5, 2, 2.25]] * 20 + [[2, 1, 1.25], [1, 1, 1]]:
        assert plane.ask(scales)["number"] == plane.number
        assert plane.scales() == scales


def test_the_scales_are_dropped_within_a_second_of_silence(plane):
    plane.ask([2, 2, 2])
    plane.wait(500)
    assert plane.scales() == [2, 2, 2]
    plane.wait(150)
    assert plane.scales() == [1, 1, 1]
    assert plane("texts[#texts]") == "Regain: silent, so the gains are restored"


def test_a_scale_is_bounded(plane):
    assert plane.ask([math.inf, 2.6, 1e30])["most"] == 2.5
    assert plane.scales() == [2.5, 2.5, 2.5]
    plane.ask([math.nan, -2, 0.5])
    assert plane.scales() == [1, 1, 1]


@pytest.mark.parametrize("factor", [1, 1.5])
def test_a_pilots_write_stands_and_voids_the_key(plane, factor):
    plane.ask([2, 2, 2])
    plane.set("PTCH_RATE_P", factor * OWN)
    for _ in range(20):
        answer = plane.ask([2, 2, 2])
        assert answer["overruled"] and answer["key"] != plane.key
        assert [plane.scale(f"{axis}_RATE_P") for axis in ("RLL", "PTCH", "YAW")] == [1, factor, 1]
    assert not plane.ask([1, 2, 1], key=answer["key"])["overruled"]
    assert (plane.scale("PTCH_RATE_P"), plane.scale("PTCH_RATE_I")) == (2 * factor, 2)


def test_a_late_or_repeated_request_neither_counts_nor_renews(plane):
    late, newest = plane.message([2.5] * 3), plane.message([2] * 3)
    for message in (newest, late, newest, late, newest, late):
        plane.send(message)
        assert plane.scales() == [2, 2, 2]
    plane.wait(150)
    assert plane.scales() == [1, 1, 1]


def test_another_key_version_or_command_is_not_obeyed(plane):
    assert plane.ask([2] * 3, key=plane.key + 1) and plane.ask([2] * 3, version=2)
    assert plane.ask([2] * 3, command=common.MAV_CMD_USER_1) is None
    assert plane.scales() == [1, 1, 1]


def test_a_damaged_frame_is_not_obeyed(plane):
    sound = plane.message([2] * 3)
    for place in (0, 1, *range(3, 12 + sound[3])):
        damaged = bytearray(sound)
        damaged[place] ^= 0x80
        assert plane.send(damaged) is None
    assert plane.scales() == [1, 1, 1] and plane.send(sound)


def test_nothing_is_raised_in_autotune_nor_left_raised_by_it(plane):
    plane.ask([2] * 3)
    plane(f"rawset(_G, 'mode', {AUTOTUNE})")
    plane.ask([2] * 3)
    assert plane.scales() == [1, 1, 1]
    plane.wait(5000)
    # Left unfinished, it puts back the gains that it began with.
    plane.set("PTCH_RATE_P", 2 * OWN)
    plane("rawset(_G, 'mode', 5)")
    plane.wait(50)
    assert plane.scales() == [1, 1, 1]


def test_an_error_ends_it_with_the_gains_restored(plane):
    plane.ask([2] * 3)
    plane("rawset(_G, 'mode', nil)")
    assert not plane.wait(50)
    assert plane.scales() == [1, 1, 1]


def test_a_gain_that_is_lacking_or_zero_is_passed_over(bare):
    plane = bare.start(lacking=["PTCH_RATE_D_FF"])
    plane.set("PTCH_RATE_D", 0)
    for _ in range(2):
        assert not plane.ask([2] * 3)["overruled"]
    assert (plane.scale("PTCH_RATE_D"), plane.scale("PTCH_RATE_FF")) == (0, 2)
    plane.set("PTCH_RATE_D", OWN)
    assert plane.ask([2] * 3)["overruled"]
    assert (plane.scale("PTCH_RATE_D"), plane.scale("PTCH_RATE_FF")) == (1, 1)


def test_a_flood_stays_within_ardupilots_10_000_instructions(plane):
    """Past them the script is ended, with no chance to restore the gains."""
    for _ in range(30):
        plane.receive(plane.message([2] * 3))
    assert plane.wait(250) and plane.scales() == [2, 2, 2]
    assert 1000 < int(plane("most_instructions")) < 10_000
