"""Flies a scenario on the five nodes.

ros2 launch regain sim.launch.py scenario:=f16 estimator:=window
"""

import sys
from pathlib import Path

from launch import Action, LaunchDescription

sys.path.append(str(Path(__file__).parent))
from regain_launch import Launch, describe


def fly(launch: Launch) -> list[Action]:
    changes = launch.changes()
    scenario = launch.resolve(launch["scenario"], changes, to_fly=True)
    others = ("reference", "estimator", "smoother", "controller")
    return launch.start(scenario, changes, others, {"plant": {}})


def generate_launch_description() -> LaunchDescription:
    return describe([("scenario", "f16", "a built-in scenario from `regain list`, or a file")], fly)
