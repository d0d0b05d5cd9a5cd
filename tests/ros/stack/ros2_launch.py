"""A stand-in for `ros2 launch FILE NAME:=VALUE...`, which no package registry has.

It has only what Regain's launch files and test_guest.py use, and keeps Jazzy's ways where they
matter: one table of arguments for all files, which an include writes to after it has loaded its
file; an exception or a Shutdown ends every process; a Node takes its namespace, remappings and
parameters from the table. test_guest.py runs the genuine command instead wherever there is one.
"""

import json
import logging
import runpy
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

from ament_index_python.packages import get_package_prefix

log = logging.getLogger("launch")


class LaunchContext:
    def __init__(self):
        self.launch_configurations, self.locals = {}, SimpleNamespace()
        self.processes, self.timers, self.on_shutdown = [], [], []
        self.is_shutdown = False

    def get_locals_as_dict(self):
        return vars(self.locals)

    def visit(self, entities):
        for entity in entities if isinstance(entities, list) else filter(None, [entities]):
            self.visit(entity.execute(self))

    def later(self, seconds, function):
        self.timers.append((time.monotonic() + seconds, function))


class Action:
    def __init__(self, execute):
        self.execute = execute


class LaunchDescription:
    def __init__(self, entities):
        self.entities = list(entities)

    def execute(self, _):
        return self.entities


class IncludeLaunchDescription:
    def __init__(self, path, launch_arguments=()):
        self.path, self.launch_arguments, self.loaded = path, tuple(launch_arguments), None
        self.launch_description_source = self

    def get_launch_description(self, _):
        self.loaded = self.loaded or runpy.run_path(self.path)["generate_launch_description"]()
        return self.loaded

    def execute(self, context):
        description = self.get_launch_description(context)
        context.launch_configurations.update(self.launch_arguments)
        return description


def on_table(change):
    def execute(context):
        change(context.launch_configurations)

    return Action(execute)


def DeclareLaunchArgument(name, *, default_value, description=None):
    return on_table(lambda table: table.setdefault(name, default_value))


def UnsetLaunchConfiguration(name):
    return on_table(lambda table: table.pop(name, None))


def ResetLaunchConfigurations():
    return on_table(dict.clear)


def PushRosNamespace(name):
    return on_table(lambda table: table.update(ros_namespace=within(table, name)))


def SetRemap(old, new):
    return on_table(lambda table: table.setdefault("ros_remaps", []).append((old, new)))


def SetParameter(name, value):
    return on_table(lambda table: table.setdefault("global_params", []).append((name, value)))


def SetParametersFromFile(path):
    return on_table(lambda table: table.setdefault("global_params", []).append(path))


def SetUseSimTime(value):
    """Sets the parameter of launch's own node, and of no other."""
    node = SimpleNamespace(get_parameter={"use_sim_time": SimpleNamespace(value=value)}.get)
    adapter = SimpleNamespace(ros_node=node)
    return Action(lambda context: setattr(context.locals, "ros_adapter", adapter))


def GroupAction(actions):
    def execute(context):
        before = context.launch_configurations.copy()
        context.visit(list(actions))
        context.launch_configurations = before

    return Action(execute)


def OpaqueFunction(*, function):
    return Action(function)


def TimerAction(*, period, actions):
    return Action(lambda context: context.later(period, lambda: context.visit(actions)))


def OnShutdown(*, on_shutdown):
    return on_shutdown


def RegisterEventHandler(handler):
    return Action(lambda context: context.on_shutdown.append(handler))


def ShutdownProcess(*, process_matcher):
    return process_matcher


def EmitEvent(*, event):
    def execute(context):
        for process in filter(event, context.processes):
            process.end()

    return Action(execute)


def Shutdown(*, reason=""):
    def execute(context):
        context.is_shutdown = True
        context.timers.clear()
        while context.on_shutdown:
            context.on_shutdown.pop()(None, context)
        return EmitEvent(event=lambda _: True)

    return Action(execute)


class ExecuteProcess:
    def __init__(self, *, cmd, output="log", on_exit=None, respawn=False, respawn_delay=0):
        self.process_details, self.on_exit = {"cmd": cmd}, on_exit
        self.respawn, self.delay = respawn, respawn_delay
        self.running, self.is_ending = None, False

    def execute(self, context):
        context.processes.append(self)
        self.spawn()

    def spawn(self):
        if not self.is_ending:
            self.running = subprocess.Popen(self.process_details["cmd"])
            log.info(f"process started with pid [{self.running.pid}]")

    def end(self):
        if self.running and not self.is_ending:
            self.running.send_signal(signal.SIGINT)
        self.is_ending = True

    def poll(self, context):
        if self.running and (status := self.running.poll()) is not None:
            self.running, event = None, SimpleNamespace(action=self, returncode=status)
            context.visit(self.on_exit(event, context) if callable(self.on_exit) else self.on_exit)
            if self.respawn and not self.is_ending:
                context.later(self.delay, self.spawn)


def within(table, name):
    pushed = table.get("ros_namespace", "")
    return pushed if name is None else name if name.startswith("/") else f"{pushed}/{name}"


class Node(ExecuteProcess):
    def __init__(
        self,
        *,
        package,
        executable,
        namespace,
        parameters,
        arguments=None,
        ros_arguments=None,
        **more,
    ):
        command = [str(Path(get_package_prefix(package), "lib", package, executable))]
        command += [*(arguments or ()), *(["--ros-args", *ros_arguments] if ros_arguments else ())]
        super().__init__(cmd=[*command, "--ros-args"], **more)
        self.namespace, self.parameters = namespace, parameters

    def execute(self, context):
        table, command = context.launch_configurations, self.process_details["cmd"]
        if namespace := within(table, self.namespace):
            command += ["-r", f"__ns:={namespace}"]
        for given in (*table.get("global_params", ()), *self.parameters):
            if isinstance(given, dict):
                with tempfile.NamedTemporaryFile(
                    "w", prefix="launch_params_", delete=False
                ) as file:
                    json.dump({"/**": {"ros__parameters": given}}, file)
                given = file.name
            is_pair = isinstance(given, tuple)
            command += ["-p", "{}:={}".format(*given)] if is_pair else ["--params-file", given]
        for rule in table.get("ros_remaps", ()):
            command += ["-r", ":=".join(rule)]
        super().execute(context)


ProcessExited, get_logger = SimpleNamespace, logging.getLogger


def normalize_to_list_of_substitutions(text):
    return [text]


def perform_substitutions(_, texts):
    return "".join(texts)


def main(file, *words):
    logging.basicConfig(level=logging.INFO, format="[%(levelname)s] [%(name)s]: %(message)s")
    for part in ("", ".actions", ".event_handlers", ".events.process", ".logging", ".utilities"):
        sys.modules[f"launch{part}"] = sys.modules[__name__]
    sys.modules["launch_ros.actions"] = sys.modules[__name__]

    context, status, interrupts = LaunchContext(), 0, []
    signal.signal(signal.SIGINT, lambda *_: interrupts.append(Shutdown()))
    top = LaunchDescription([IncludeLaunchDescription(file, (w.split(":=", 1) for w in words))])
    context.locals.event = SimpleNamespace(launch_description=top)
    context.later(0, lambda: context.visit(top))
    while context.timers or any(process.running for process in context.processes):
        try:
            for timer in [timer for timer in context.timers if timer[0] <= time.monotonic()]:
                context.timers.remove(timer)
                timer[1]()
            for process in context.processes:
                process.poll(context)
            context.visit(interrupts)
        except Exception as error:
            log.error(f"Caught exception in launch: {error}")
            context.visit(Shutdown())
            status = 1
        time.sleep(0.02)
    context.visit(Shutdown())
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
