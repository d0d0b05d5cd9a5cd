"""Replays a recording onto live topics, in open loop, for the estimator, smoother and controller.

ros2 launch regain replay.launch.py bag:=regain-out/f16/bag estimator:=window
"""

import sys
from pathlib import Path

from launch import Action, LaunchDescription

sys.path.append(str(Path(__file__).parent))
from regain_launch import Arguments, describe, start


def replay(arguments: Arguments) -> list[Action]:
    if not arguments["bag"]:
        raise RuntimeError("give a recording, as bag:=FOLDER")
    bag = str(Path(arguments["bag"]).absolute())
    others = ("estimator", "smoother", "controller")
    return start(arguments["scenario"] or bag, arguments, others, {"player": {"bag": bag}})


def generate_launch_description() -> LaunchDescription:
    own = [
        ("bag", "", "a rosbag2 folder, or one of its files"),
        ("scenario", "", "the scenario that was flown, for a bag that holds none"),
    ]
    return describe(own, replay)
