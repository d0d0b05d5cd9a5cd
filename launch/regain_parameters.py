"""Picks Regain's parameters out of ROS 2 parameter files that other nodes read too.

A value is kept as it was written, since PyYAML and Regain would not read `1e-3` or `off` alike.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import yaml

# The nodes that a scenario describes, and those that have only parameters of their own.
LOOP = ("plant", "reference", "estimator", "smoother", "controller")
OUTSIDE = ("bridge", "stack", "recorder", "player")
SHARED = re.compile(r"(format|use_sim_time|(run|monitor|aircraft|airframe|actuator|sensors)\..+)")


class Change(NamedTuple):
    """`key` is as `regain --set` takes it, and `origin` is where it was written, if in a file."""

    key: str
    value: str
    origin: str = ""

    def __str__(self) -> str:
        return f"{self.key}={self.value}"

    @property
    def node(self) -> str:
        """Whose it is; empty if it is shared."""
        first = self.key.split(".")[0]
        return first if first in (*LOOP, *OUTSIDE) else ""


def spell(value: yaml.Node) -> str:
    if isinstance(value, yaml.SequenceNode):
        return f"[{', '.join(map(spell, value.value))}]"
    return json.dumps(value.value, ensure_ascii=False) if value.style else value.value or "null"


def leaves(tree: yaml.Node | None, path: tuple[str, ...]) -> Iterator[tuple[list[str], yaml.Node]]:
    if isinstance(tree, yaml.MappingNode):
        for key, value in tree.value:
            yield from leaves(value, (*path, str(key.value)))
    elif tree is not None:
        yield list(path), tree


def settings(text: str, name: str) -> Iterator[tuple[str, Change]]:
    """Each parameter in the file `name`, with the pattern of the nodes that it is for."""
    try:
        found = list(leaves(yaml.compose(text), ()))
    except (yaml.YAMLError, RecursionError) as error:
        raise RuntimeError(f"{name}: is not a ROS 2 parameter file: {error}") from None
    for path, value in found:
        origin = f"{name}:{value.start_mark.line + 1}"
        if "ros__parameters" in path[1:-1]:
            at = path.index("ros__parameters")
            yield "/".join(path[:at]), Change(".".join(path[at + 1 :]), spell(value), origin)
        elif spell(value) != "null":
            raise RuntimeError(f"{origin}: put each key under `NODE:` and then `ros__parameters:`")


def is_for(pattern: str, namespace: str, node: str) -> bool:
    """By ROS's wildcards. A bare name holds in any namespace, as it does for a node run alone."""
    wild = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    parts = (wild.get(part, f"/{re.escape(part)}") for part in pattern.split("/") if part)
    return pattern == node or bool(re.fullmatch("".join(parts), f"{namespace}/{node}"))


def read(file: str, namespace: str) -> tuple[list[Change], list[str]]:
    """The changes that `file` makes for Regain's nodes, and the wildcard keys that it leaves."""
    try:
        text = Path(file).read_text(encoding="utf-8")
    except (OSError, UnicodeError) as error:
        raise RuntimeError(f"{file}: cannot be read: {error}") from None
    shared, own, left = [], [], []
    for pattern, change in settings(text, file):
        nodes = [node for node in (*LOOP, *OUTSIDE) if is_for(pattern, namespace, node)]
        if change.key.split(".")[-1] == "file" and change.value != "null":
            path = Path(file).absolute().parent / str(yaml.safe_load(change.value))
            change = change._replace(value=json.dumps(str(path), ensure_ascii=False))
        if len(nodes) == 1:
            own.append(change._replace(key=f"{nodes[0]}.{change.key}"))
        elif nodes and SHARED.fullmatch(change.key):
            shared.append(change)
        elif nodes:
            left.append(change.key)
    return [*shared, *own], left
