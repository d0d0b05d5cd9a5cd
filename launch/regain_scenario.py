"""The one scenario that a launch gives all its nodes, with every change laid over it."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

from ament_index_python.packages import get_package_prefix
from launch.logging import get_logger
from regain_parameters import OUTSIDE, Change, settings

ALLOW = "add allow_program:=true"


def show(scenario: str, *options: str) -> subprocess.CompletedProcess[str]:
    regain = Path(get_package_prefix("regain"), "lib", "regain", "regain")
    command = [str(regain), "show", *options, "--", scenario]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def resolve(scenario: str, changes: Sequence[Change], *options: str) -> str:
    """The whole scenario, checked as `regain sim` checks it, so that an error starts no node."""
    changes = [change for change in changes if change.node not in OUTSIDE]
    result = show(scenario, "--resolved", *options, *(f"--set={change}" for change in changes))
    said = result.stderr.strip().replace("add --allow-program", ALLOW)
    for change in changes:
        said = said.replace(f"--set {change}:", f"{change.origin}:") if change.origin else said
    if result.returncode != 0:
        raise RuntimeError(said)
    if said:
        get_logger("regain").warning(said.replace("warning: ", ""))
    return result.stdout


def has_airframe(resolved: str) -> bool:
    """Whether what `resolve` gave describes a whole aircraft."""
    written = (change for _, change in settings(resolved, "the scenario"))
    return any(key == "airframe.layout" and value != "null" for key, value, _ in written)


def is_model(key: str) -> bool:
    return key.startswith(("aircraft.", "airframe.")) and key != "aircraft.command_unit"


def without_model(scenario: str, changes: Sequence[Change]) -> str | None:
    """The shared parameters, if neither `scenario` nor `changes` has a model of the aircraft.

    `regain show` resolves no such scenario, so the node that gets these checks them.
    """
    written = []
    if scenario:
        result = show(scenario)
        if result.returncode != 0:
            raise RuntimeError(result.stderr.strip())
        try:
            written = list(settings(result.stdout, scenario))
        except RuntimeError:
            # Regain has read it, and forgives more than PyYAML does. It has the last word.
            return None
    if any(is_model(change.key) for _, change in written):
        return None
    values = {change.key: change.value for section, change in written if section == "/**"}
    for key, value, _ in (change for change in changes if not change.node):
        values = {old: it for old, it in values.items() if not f"{old}.".startswith(f"{key}.")}
        values |= {} if value == "null" else {key: value}
    if any(map(is_model, values)):
        raise RuntimeError("a model of the aircraft belongs in the scenario; give scenario:=FILE")
    lines = "".join(f"    {key}: {value}\n" for key, value in values.items())
    return f"/**:\n  ros__parameters:\n{lines}"
