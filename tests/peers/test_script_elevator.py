"""The elevator that deploy/regain.lua moves."""

import math
from collections import namedtuple

import pytest
from pymavlink.dialects.v20 import common
from pymavlink.mavutil import mode_mapping_apm
from script import Script, lua

READY, FLYING, BARRED, NO_ELEVATOR = range(4)
MANUAL, FBWA, CRUISE, AUTO = 0, 5, 7, 10
AILERON, ELEVATOR, RUDDER, THROTTLE = 4, 19, 21, 70
Answer = namedtuple("Answer", "own state number key")
Servo = namedtuple("Servo", "FUNCTION MIN TRIM MAX REVERSED", defaults=(1000, 1500, 2000, 0))
USUAL = {1: Servo(AILERON), 2: Servo(ELEVATOR), 3: Servo(THROTTLE), 4: Servo(RUDDER)}
ELEVONS = {1: Servo(77), 2: Servo(78, REVERSED=1)}


class Plane(Script):
    COMMAND = common.MAV_CMD_USER_4

    def start(self, servos=USUAL, **values):
        for number in range(1, 33):
            for name, value in servos.get(number, Servo(0))._asdict().items():
                self.set(f"SERVO{number}_{name}", value)
        for name, value in {"MIXING_GAIN": 0.5, "MIXING_OFFSET": 0, **values}.items():
            self.set(name, value)
        self.set("mode", FBWA, "_G")
        self("start()")
        self.key = self.exchange(self.message([0, 0, 0]), 50)[3]
        return self

    def send(self, message):
        return Answer(*self.exchange(message, 10))

    def ask(self, command=0, share=0, **named):
        return self.send(self.message([command, share, 0], **named))

    def pulse(self, number=2):
        width = self(f"pulse({number})")
        return None if width == "nil" else int(width)

    def pulses(self):
        return {n: width for n in range(1, 33) if (width := self.pulse(n)) is not None}

    def has_lost_authority(self):
        """The elevator is the autopilot's, and the key that flew it flies it no more."""
        was_released = self.pulses() == {}
        answer = self.ask(0.5, 1)
        return was_released and answer.key != self.key and self.pulses() == {}


@pytest.fixture
def bare():
    with lua() as process:
        yield Plane(process)


@pytest.fixture
def plane(bare):
    return bare.start()


@pytest.fixture
def flying(plane):
    assert plane.ask(0.5, 1).state == FLYING and plane.pulses() == {2: 1750}
    return plane


def test_in_shadow_it_gives_the_autopilots_command_and_moves_nothing(plane):
    plane.set(ELEVATOR, -900, "scaled")
    for _ in range(5):
        assert plane.ask(0.5) == (pytest.approx(-0.2), READY, plane.number, plane.key)
        assert plane.pulses() == {}
        # As if two requests were lost, which is no lapse in shadow.
        plane.wait(290)


def test_the_share_blends_with_the_autopilots_command_as_that_moves(plane):
    plane.set(ELEVATOR, -900, "scaled")
    for share, width in [(0.25, 1500), (0.5, 1600), (1, 1800), (0.5, 1600)]:
        assert plane.ask(0.6, share)[:2] == (pytest.approx(-0.2), FLYING)
        assert plane.pulses() == {2: width}
    plane.set(ELEVATOR, 900, "scaled")
    plane.wait(10)
    assert plane.pulses() == {2: 1700}
    assert plane.ask(0.6, 0).state == READY and plane.pulses() == {}


def test_two_elevators_keep_their_trims_directions_and_travels(bare):
    plane = bare.start({2: Servo(19, 1100, 1400, 1900), 20: Servo(19, 1300, 1600, 1750, 1)})
    # Nose up they have 500 and 300 us, and nose down 300 and 150.
    for command, widths in [(0.4, (1650, 1450)), (-0.15, (1300, 1650)), (0, (1400, 1600))]:
        plane.ask(command, 1)
        assert plane.pulses() == dict(zip((2, 20), widths, strict=True))
    for command, widths in [(0.81, (1900, 1300)), (-1e30, (1100, 1750))]:
        plane.ask(command, 1)
        assert plane.pulses() == dict(zip((2, 20), widths, strict=True))
    plane.set(ELEVATOR, 2250, "scaled")
    plane.set("SERVO2_TRIM", 1500)
    assert plane.ask().own == pytest.approx((200 + 150) / 2 / 500)


@pytest.mark.parametrize(
    ("roles", "other", "way"), [((77, 78), AILERON, -1), ((79, 80), RUDDER, 1)]
)
@pytest.mark.parametrize(("offset", "pitch", "rest"), [(0, 1, 1), (50, 1, 1.5), (-50, 1.5, 1)])
def test_a_mixed_surface_keeps_its_other_part(bare, roles, other, way, offset, pitch, rest):
    plane = bare.start({1: Servo(roles[0]), 2: Servo(roles[1], REVERSED=1)}, MIXING_OFFSET=offset)
    plane.set(ELEVATOR, -1800, "scaled")
    assert plane.ask(0.2, 1).own == pytest.approx(-0.2 * pitch)
    for value, width in [(1800, 100), (-720, -40)]:
        plane.set(other, value, "scaled")
        plane.wait(10)
        assert plane.pulses() == {1: 1600 + way * rest * width, 2: 1400 + way * rest * width}


def test_a_full_command_leaves_elevons_room_to_roll(bare):
    plane = bare.start(ELEVONS)
    plane.set(AILERON, 4500, "scaled")
    plane.ask(1, 1)
    assert plane.pulses() == {1: 1500, 2: 1000}


def test_a_wound_up_autopilot_does_not_take_the_roll_from_elevons(bare):
    plane = bare.start(ELEVONS, MIXING_GAIN=1.2)
    plane.set(ELEVATOR, 4500, "scaled")
    plane.set(AILERON, 750, "scaled")
    assert plane.ask(0, 1).own == pytest.approx(1)
    assert plane.pulses() == {1: 1400, 2: 1400}


@pytest.mark.parametrize("roles", [[4, 21], [77, 78, 16, 17], [19, 20], [19] * 5])
def test_a_mixing_that_it_cannot_drive_is_refused(bare, roles):
    plane = bare.start({number: Servo(role) for number, role in enumerate(roles, 1)})
    assert plane.ask(0.5, 1).state == NO_ELEVATOR and plane.pulses() == {}


def test_an_output_that_gets_another_job_is_let_go(flying):
    flying.set("SERVO2_FUNCTION", THROTTLE)
    flying.set("SERVO5_FUNCTION", ELEVATOR)
    flying.wait(10)
    assert flying.has_lost_authority()
    flying.ask(0.5, 1, key=flying.ask().key)
    assert flying.pulses() == {5: 1750}


def test_a_lapse_fades_to_the_autopilot_within_400_ms(flying):
    flying.set(ELEVATOR, -450, "scaled")
    widths = {}
    for age in range(20, 400, 10):
        flying.wait(10)
        widths[age] = flying.pulse()
    expected = {age: min(1750, 1450 + 2 * (350 - age)) if age < 350 else None for age in widths}
    assert widths == expected
    assert flying.has_lost_authority()
    assert flying("texts[#texts]") == "Regain: silent, so the autopilot has the elevator"


def test_a_request_that_comes_in_the_fade_does_not_stop_it(flying):
    flying.wait(200)
    assert flying.ask(0.5, 1).state == READY
    flying.wait(130)
    assert flying.has_lost_authority()


@pytest.mark.parametrize("age", [10, 190, 340])
def test_a_stalled_script_loses_the_outputs_and_does_not_take_them_again(flying, age):
    flying.wait(age - 10)
    assert flying.pulse()
    flying("stall(120)")
    flying.wait(min(100, 350 - age))
    for _ in range(20):
        assert flying.pulse() is None
        flying.wait(10)
    assert flying.has_lost_authority() and "script late" in flying("texts[#texts]")


def test_an_error_lets_the_outputs_go(flying):
    flying.set("mode", "nil", "_G")
    assert not flying.wait(10) and flying.pulses() == {}


@pytest.mark.parametrize(
    "change", [("mode", MANUAL, "_G"), ("mode", CRUISE, "_G"), ("reason", 2, "flight")]
)
def test_a_change_of_mode_ends_it_at_once(flying, change):
    flying.set(*change)
    flying.ask(0.5, 1)
    assert flying.has_lost_authority()


def test_a_key_does_not_outlast_regains_absence(plane):
    """The mode is not watched then."""
    plane.wait(2000)
    plane.exchange(plane.message([0.5, 1, 0]), 50)
    assert plane.has_lost_authority()


def test_only_modes_that_fly_the_reported_demand_are_allowed(plane):
    allowed = set()
    for number, name in mode_mapping_apm.items():
        plane.set("mode", number, "_G")
        if plane.ask(0.5, 1, key=plane.ask().key).state == FLYING:
            allowed.add(name)
    assert allowed == {"FBWA", "FBWB", "CRUISE", "AUTO", "RTL", "LOITER", "GUIDED", "CIRCLE"}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[(name, False) for name in ("armed", "flying", "radio")],
        *[(name, True) for name in ("taking_off", "landing", "hovering", "assisted")],
        *[("reason", reason) for reason in (3, 4, 5, 10)],
        ("battery_failsafe", True),
        ("flare_switch", 2),
        ("item", common.MAV_CMD_NAV_LAND),
        ("roll", -2),
    ],
)
def test_a_stage_of_flight_or_a_failsafe_ends_it_for_good(plane, name, value):
    plane.set("mode", AUTO, "_G")
    plane.key = plane.ask().key
    assert plane.ask(0.5, 1).state == FLYING
    before = plane(f"flight.{name}")
    plane.set(name, value, "flight")
    plane.wait(10)
    assert plane.has_lost_authority()
    plane.key = plane.ask().key
    assert plane.ask(0.5, 1).state == BARRED and plane.pulses() == {}
    plane.set(name, before, "flight")
    assert plane.has_lost_authority() and plane.ask().state == READY


def raise_gains(plane):
    gains = Script(plane.process)
    gains.COMMAND = common.MAV_CMD_USER_5
    gains.key = gains.exchange(gains.message([1] * 3), 10)[3]
    gains.exchange(gains.message([2] * 3), 20)
    return gains


def test_scaled_gains_bar_it(flying):
    raise_gains(flying)
    assert flying.has_lost_authority() and flying.ask().state == BARRED
    flying.wait(700)
    assert flying.ask().state == READY


def test_a_late_or_repeated_request_neither_counts_nor_renews(plane):
    late, newest = plane.message([0.2, 1, 0]), plane.message([0.5, 1, 0])
    for message in [newest, late] * 10:
        plane.send(message)
        assert plane.pulse() == 1750
    plane.wait(150)
    assert plane.has_lost_authority()


def test_a_late_request_does_not_undo_a_hand_back(flying):
    late = flying.message([0.5, 1, 0])
    flying.ask()
    for _ in range(15):
        assert flying.send(late).state == READY and flying.pulse() is None
        flying.wait(90)


def test_a_restarted_regain_can_number_afresh_after_a_second(plane):
    plane.number = 5000
    plane.ask()
    plane.number = 0
    for _ in range(11):
        plane.key = plane.ask().key
        plane.wait(90)
    assert plane.ask(0.5, 1).state == FLYING


def test_a_request_that_makes_no_sense_is_only_answered(plane):
    answers = [plane.ask(0.5, 1, version=2), plane.ask(0.5, 1, key=plane.key + 1)]
    answers += [plane.ask(command, 1) for command in (math.nan, math.inf, -math.inf)]
    answers += [plane.ask(0.5, share) for share in (math.nan, -0.1, 1.1)]
    assert {answer.state for answer in answers} == {READY} and plane.pulses() == {}


def test_a_flood_stays_within_ardupilots_10_000_instructions(bare):
    plane = bare.start({number: Servo(76 + number) for number in range(1, 5)})
    for _ in range(30):
        plane.receive(plane.message([0.1, 1, 0]))
    assert plane.wait(50) and len(plane.pulses()) == 4
    assert 1000 < int(plane("most_instructions")) < 10_000
