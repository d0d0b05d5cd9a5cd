"""Replays a recording onto live topics, in open loop, for the estimator, smoother and controller.

ros2 launch regain replay.launch.py bag:=regain-out/f16/bag estimator:=window
"""

import sys
from pathlib import Path

from launch import Action, LaunchDescription

sys.path.append(str(Path(__file__).parent))
from regain_launch import Launch, describe


def replay(launch: Launch) -> list[Action]:
    if not launch["bag"]:
        raise RuntimeError("give a recording, as bag:=FOLDER")
    bag, changes = str(Path(launch["bag"]).absolute()), launch.changes()
    scenario = launch.resolve(launch["scenario"] or bag, changes, to_fly=False)
    others = ("estimator", "smoother", "controller")
    return launch.start(scenario, changes, others, {"player": {"bag": bag}})


def generate_launch_description() -> LaunchDescription:
    own = [
        ("bag", "", "a rosbag2 folder, or one of its files"),
        ("scenario", "", "the scenario that was flown, for a bag that holds none"),
    ]
    return describe(own, replay)
