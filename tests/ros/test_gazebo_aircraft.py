"""What the adapter makes of the plane's topics, with no Gazebo."""

import math
import sys

import pytest
from conftest import PROGRAMS
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu

sys.path.append(str(PROGRAMS))
from gazebo_aircraft import Plane, Refusal

START = {"height": 100.0, "turbulence": 0.0, "wind_north": 0.0, "wind_east": 0.0}


def messages(second=0, position=(0.0, 0.0, 0.0), velocity=(0.0, 0.0, 0.0), angles=(0, 0, 0)):
    """In ROS's axes. `angles` are its roll, pitch and yaw."""
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(a / 2), math.sin(a / 2)) for a in angles)
    odometry = Odometry()
    odometry.header.stamp.sec = second
    at, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
    linear = odometry.twist.twist.linear
    (at.x, at.y, at.z), (linear.x, linear.y, linear.z) = position, velocity
    turn.w, turn.x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
    turn.y, turn.z = cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy
    return {"imu": Imu(), "odometry": odometry}


def assert_has(answer, **expected):
    assert {name: answer[name] for name in expected} == pytest.approx(expected, abs=1e-9)


def test_a_climbing_turn_is_given_in_aerospace_axes():
    angles, plane = (0.5, -0.2, 0.3), Plane(START)
    answer = plane.sensed(messages(0, (3.0, 4.0, 5.0), (20.0, 0.0, 0.0), angles))
    heading, level = math.pi / 2 - 0.3, 20 * math.cos(0.2)
    assert_has(answer, roll=0.5, pitch=0.2, yaw=heading, north=4, east=3, height=105, airspeed=20)
    assert_has(answer, v_north=level * math.cos(heading), v_east=level * math.sin(heading))
    assert_has(answer, climb=20 * math.sin(0.2))
    answer = plane.sensed(messages(velocity=(20.0, 2.0, 1.0), angles=angles))
    up = 20 * math.sin(0.2) + math.cos(0.2) * (2 * math.sin(0.5) + math.cos(0.5))
    assert_has(answer, u=20, v=-2, w=-1, climb=up)


def test_a_plane_at_rest_in_moving_air_flies_over_the_ground_in_the_scenarios_wind():
    plane = Plane(START | {"air_north": -12.0, "air_up": 5.0, "wind_east": 3.0})
    plane.begin(messages(7, (1.0, 2.0, 3.0)))
    answer = plane.sensed(messages(9, (1.0, 2.0, 3.0)))
    assert_has(answer, north=24, east=6, height=90, v_north=12, v_east=3, climb=-5, airspeed=13)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"turbulence": 1.0}, "no turbulence"),
        ({"wind_north": 2.0}, "wind cannot change"),
        ({"left_elevon": 0.0, "left_elevon.gain": 1.0}, "left_aileron; it was given left_elevon"),
    ],
)
def test_what_gazebo_cannot_fly_is_refused(change, words):
    with pytest.raises(Refusal, match=words):
        Plane(START).targets(START | change, messages())
