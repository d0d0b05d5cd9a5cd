"""The launch files, at the top and inside a user's own.

They run under `ros2 launch` if there is one, and else under its stand-in. Most tests put a dummy in
each node's place, which says how it was started and then waits for a signal.
"""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml
from ament_index_python.packages import get_package_prefix

INSTALLED = Path(get_package_prefix("regain"))
FILES = INSTALLED / "share" / "regain" / "launch"
STAND_IN = [sys.executable, Path(__file__).with_name("ros2_launch.py")]
LAUNCH = ["ros2", "launch"] if shutil.which("ros2") else STAND_IN
CHAIN = {"estimator", "smoother", "controller"}
FIVE = {"plant", "reference", *CHAIN}
BAD_INPUT = signal.SIGUSR1

DUMMY = f"""#!{sys.executable} -IS
import json, os, signal, sys
signal.signal(signal.SIGINT, lambda *_: os._exit(0))
signal.signal(signal.SIGUSR1, lambda *_: os._exit(2))
with open(os.environ["STARTED"], "a") as file:
    file.write(json.dumps([os.getpid(), *sys.argv]) + "\\n")
signal.alarm(120)
signal.pause()
"""

# A user's launch file: its own arguments, ACTIONS, and then a process that is told their values.
PARENT = """
import json
from launch import LaunchDescription
from launch.actions import (DeclareLaunchArgument, ExecuteProcess, GroupAction,
    IncludeLaunchDescription, OpaqueFunction, TimerAction)
from launch_ros.actions import (PushRosNamespace, SetParameter, SetParametersFromFile, SetRemap,
    SetUseSimTime)

def regain(file, **passed):
    return IncludeLaunchDescription(f"{FILES}/{{file}}.launch.py", launch_arguments=passed.items())

def own(context):
    return [ExecuteProcess(cmd=["{theirs}", json.dumps(context.launch_configurations)])]

def generate_launch_description():
    declared = [DeclareLaunchArgument(key, default_value=it) for key, it in {own}.items()]
    return LaunchDescription([*declared, {actions}, OpaqueFunction(function=own)])
"""

# As Gazebo's own behaves.
GZ_SIM = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown

def start(context):
    table = context.launch_configurations
    on_exit = Shutdown() if table["on_exit_shutdown"] != "false" else None
    return [ExecuteProcess(cmd=["{gz}", table["gz_args"], table["debugger"]], on_exit=on_exit)]

def generate_launch_description():
    debugger = DeclareLaunchArgument("debugger", default_value="false")
    return LaunchDescription([debugger, OpaqueFunction(function=start)])
"""


def flatten(tree, prefix=""):
    if not isinstance(tree, dict):
        return {prefix[1:]: tree}
    return {k: v for key in tree for k, v in flatten(tree[key], f"{prefix}.{key}").items()}


class Started:
    def __init__(self, pid, program, *words):
        self.pid, self.name, self.words = pid, Path(program).name, words

    def after(self, flag):
        return [self.words[at + 1] for at, word in enumerate(self.words) if word == flag]

    @property
    def parameters(self):
        values = {}
        for file in self.after("--params-file"):
            # launch_ros writes a list as a Python tuple.
            sections = yaml.full_load(Path(file).read_text())
            for section in filter(None, map(sections.get, ("/**", self.name))):
                values |= flatten(section["ros__parameters"])
        return values

    @property
    def is_running(self):
        return Path(f"/proc/{self.pid}").exists()


class Launcher:
    def __init__(self, folder):
        self.folder, self.prefix, self.process = folder, folder / "prefix", None
        self.roll, self.output = folder / "started", folder / "launch.log"
        programs = [*FIVE, "recorder", "player", "bridge", "stack", "together", "theirs", "gz"]
        for path in (*(f"regain/{name}" for name in programs), "ros_gz_bridge/parameter_bridge"):
            self.write(f"prefix/lib/{path}", DUMMY).chmod(0o755)
        for package in ("regain", "ros_gz_bridge", "ros_gz_sim"):
            self.write(f"prefix/share/ament_index/resource_index/packages/{package}", "")
        self.programs = self.prefix / "lib" / "regain"
        (self.programs / "regain").symlink_to(INSTALLED / "lib" / "regain" / "regain")
        (self.prefix / "share" / "regain").symlink_to(FILES.parent)
        gz_sim = GZ_SIM.format(gz=self.programs / "gz")
        self.write("prefix/share/ros_gz_sim/launch/gz_sim.launch.py", gz_sim)

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def run(self, file, words, dummies=True):
        self.stop()
        self.roll.write_text("")
        prefixes = f"{self.prefix}:" * dummies + os.environ["AMENT_PREFIX_PATH"]
        folders = dict.fromkeys(["TMPDIR", "ROS_LOG_DIR"], str(self.folder))
        changes = {"AMENT_PREFIX_PATH": prefixes, "STARTED": str(self.roll), **folders}
        with self.output.open("w") as output:
            self.process = subprocess.Popen(
                [*LAUNCH, file, *shlex.split(words)],
                cwd=self.folder,
                env=os.environ | changes | {"PYTHONUNBUFFERED": "1"},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        return self

    def top(self, file, words="", **more):
        return self.run(FILES / f"{file}.launch.py", words, **more)

    def inside(self, actions, words="", own=(), **more):
        theirs = self.programs / "theirs"
        text = PARENT.format(FILES=FILES, theirs=theirs, own=dict(own), actions=actions)
        return self.run(self.write("mine.launch.py", text), words, **more)

    @property
    def log(self):
        return self.output.read_text()

    def started(self):
        return [Started(*json.loads(line)) for line in self.roll.read_text().split("\n")[:-1]]

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, self.log
            time.sleep(0.02)

    def starts(self, *names):
        """The processes by name, once these have started. `stop` checks that no more did."""
        self.expected = len(names)
        self.until(lambda: len(self.started()) >= len(names) or self.process.poll() is not None)
        assert sorted(it.name for it in self.started()) == sorted(names), self.log
        return {it.name: it for it in self.started()}

    def refuses(self, words):
        assert self.process.wait(60) == 1 and words in self.log, self.log
        self.starts()

    def stop(self):
        if not self.process:
            return
        process, self.process = self.process, None
        try:
            process.send_signal(signal.SIGINT)
            process.wait(30)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
        assert self.log.count("process started with pid") == self.expected, self.log
        assert not list(self.folder.glob("regain-*.yaml"))


@pytest.fixture
def launch(tmp_path):
    with Path("/proc/net/route").open() as routes:
        assert len(routes.readlines()) <= 1, "use `scripts/ros stack`, which isolates the network"
    launcher = Launcher(tmp_path)
    yield launcher
    launcher.stop()


def table_of(nodes):
    """The including file's arguments, after Regain's include."""
    return json.loads(nodes["theirs"].words[0])


def ends_only_its_own(launch, nodes, leader):
    os.kill(nodes[leader].pid, signal.SIGINT)
    launch.until(lambda: not any(it.is_running for it in nodes.values() if it.name != "theirs"))
    time.sleep(0.2)
    assert nodes["theirs"].is_running and launch.process.poll() is None


def test_at_the_top_it_takes_the_command_line_and_ends_with_the_flight(launch):
    words = "scenario:=uav estimator:=window smoother:=external seed:=7 namespace:=a record:=bag"
    launch.top("sim", f"{words} set:='plant.fault.gain=0.25 run.seed=3'")
    nodes = launch.starts("recorder", *FIVE - {"smoother"})
    plant = nodes["plant"].parameters
    assert (plant["run.seed"], plant["fault.gain"], plant["run.duration"]) == (7, 0.25, 40)
    assert plant["run.wait_for_recorder"] and nodes["plant"].after("-r") == ["__ns:=/a"]
    assert nodes["estimator"].parameters["kind"] == "window"
    assert nodes["recorder"].parameters["folder"] == str(launch.folder / "bag")
    os.kill(nodes["plant"].pid, signal.SIGINT)
    assert launch.process.wait(30) == 0 and not any(it.is_running for it in nodes.values())


@pytest.mark.parametrize(
    "actions",
    [
        "regain('sim')",
        "OpaqueFunction(function=lambda _: [GroupAction([regain('sim')])])",
        "TimerAction(period=0.1, actions=[regain('sim')])",
    ],
    ids=["plainly", "from a function", "later"],
)
def test_included_it_ends_only_its_own_nodes(launch, actions):
    ends_only_its_own(launch, launch.inside(actions).starts("theirs", *FIVE), "plant")


def test_one_of_two_includes_ends_without_the_other(launch):
    launch.inside("regain('sim', namespace='a', seed='5'), regain('sim', namespace='b')")
    launch.starts("theirs", *FIVE, *FIVE)
    a, b = ({it.name: it for it in launch.started() if f"__ns:=/{n}" in it.words} for n in "ab")
    assert (a["plant"].parameters["run.seed"], b["plant"].parameters["run.seed"]) == (5, 1)
    os.kill(a["plant"].pid, signal.SIGKILL)
    launch.until(lambda: not any(it.is_running for it in a.values()))
    assert len(b) == 5 and all(it.is_running for it in b.values())


def test_included_its_error_does_not_end_the_others(launch):
    nodes = launch.inside("regain('sim', estimator='kalman')").starts("theirs")
    assert re.search(r'ERROR.*Regain is not started: .*estimator.kind is "kalman"', launch.log)
    assert nodes["theirs"].is_running


def test_it_neither_takes_nor_changes_the_including_files_arguments(launch):
    own = {"mode": "survey", "namespace": "uav1", "record": "true", "params_file": "theirs.yaml"}
    passed = "scenario='uav', mode='real-time', estimator='window'"
    launch.inside(f"regain('sim', {passed})", "seed:=99 respawn:=always", own)
    nodes = launch.starts("theirs", *FIVE)
    assert table_of(nodes) == own | {"seed": "99", "respawn": "always"}
    plant = nodes["plant"].parameters
    assert (plant["run.mode"], plant["run.seed"], plant["run.duration"]) == ("real-time", 1, 40)
    assert nodes["estimator"].parameters["kind"] == "window"
    assert nodes["plant"].after("-r") == []


def test_an_argument_passed_with_the_including_files_own_value_is_taken(launch):
    nodes = launch.inside("regain('sim', seed='99')", "seed:=99").starts("theirs", *FIVE)
    assert nodes["plant"].parameters["run.seed"] == 99 and table_of(nodes) == {"seed": "99"}


def test_it_honours_a_pushed_namespace_and_remappings(launch):
    rules = "PushRosNamespace('uav1'), SetRemap('imu', '/nose')"
    launch.inside(f"{rules}, regain('gazebo', namespace='regain')", "debugger:=mine")
    nodes = launch.starts("theirs", "gz", "parameter_bridge", *FIVE)
    rules = ["__ns:=/uav1/regain", "imu:=/nose"]
    assert all(nodes[name].after("-r") == rules for name in ("parameter_bridge", *FIVE))
    adapter = Started(0, *nodes["plant"].parameters["simulator.command"])
    assert adapter.after("-r") == rules
    assert nodes["gz"].words[1] == "false"
    assert set(table_of(nodes)) == {"debugger", "ros_namespace", "ros_remaps"}
    ends_only_its_own(launch, nodes, "plant")


def test_at_the_top_closing_gazebo_ends_everything(launch):
    nodes = launch.top("gazebo", "gui:=false").starts("gz", "parameter_bridge", *FIVE)
    assert nodes["gz"].words[0].startswith("-r -s ")
    os.kill(nodes["gz"].pid, signal.SIGINT)
    assert launch.process.wait(30) == 0


@pytest.mark.parametrize(
    ("before", "words", "passed", "follows"),
    [
        ("", "", "", False),
        ("", "use_sim_time:=true", "", True),
        ("SetParameter('use_sim_time', True),", "", "", True),
        ("SetUseSimTime(True),", "", "", True),
        ("SetParameter('use_sim_time', True),", "", "use_sim_time='false'", False),
        ("", "", "use_sim_time='True'", True),
    ],
)
def test_it_keeps_the_stacks_time(launch, before, words, passed, follows):
    launch.inside(f"{before} regain('companion', stack='px4', scenario='uav', {passed})", words)
    nodes = launch.starts("theirs", "stack", *CHAIN)
    assert {nodes[name].parameters["use_sim_time"] for name in ("stack", *CHAIN)} == {follows}


THEIR_FILE = """\
/**:
  ros__parameters:
    robot_name: talon
    kind: theirs
    run: {seed: 4, duration: 9.0}
/**/mavros:
  ros__parameters: {fcu_url: "serial:///dev/ttyACM0", kind: theirs}
uav1:
  estimator:
    ros__parameters: {kind: window}
/uav2/smoother:
  ros__parameters: {kind: theirs}
/*/controller:
  ros__parameters: {min_gain: 1e-1, supervisor.mode: "off"}
stack:
  ros__parameters: {switch: 7, elevator: [1, -2], prefix: other}
"""


@pytest.mark.parametrize(
    ("before", "passed"),
    [("", "params_file='all.yaml'"), ("SetParametersFromFile('all.yaml'),", "")],
    ids=["params_file", "SetParametersFromFile"],
)
def test_it_takes_its_own_from_a_parameter_file_of_the_whole_stack(launch, before, passed):
    launch.write("all.yaml", THEIR_FILE)
    passed = f"stack='mavros', scenario='uav', seed='5', stack_parameters='prefix: m', {passed}"
    before += "PushRosNamespace('uav1'), SetParameter('frame', 'map')"
    launch.inside(f"{before}, regain('companion', {passed})")
    nodes = launch.starts("theirs", "stack", *CHAIN)
    stack, controller = nodes["stack"].parameters, nodes["controller"].parameters
    assert (stack["run.seed"], stack["run.duration"], stack["kind"]) == (5, 9, "mavros")
    assert (stack["switch"], *stack["elevator"], stack["prefix"]) == (7, 1, -2, "m")
    assert (controller["min_gain"], controller["supervisor.mode"]) == (0.1, "off")
    assert nodes["estimator"].parameters["kind"] == "window"
    assert "robot_name" not in stack and nodes["stack"].after("-p") == []
    assert ["frame", "map"] in table_of(nodes)["global_params"]
    assert before.startswith("Set") or "left to other nodes: robot_name, kind" in launch.log


def test_respawn_starts_a_dead_node_again_unless_its_parameters_are_bad(launch):
    launch.top("companion", "stack:=px4 scenario:=uav respawn:=true log_level:=warn")
    nodes = launch.starts("stack", *CHAIN)
    assert all(it.after("--log-level") == ["warn"] for it in nodes.values())
    os.kill(nodes["smoother"].pid, BAD_INPUT)
    launch.until(lambda: not nodes["smoother"].is_running)
    for name in ("estimator", "stack"):
        os.kill(nodes[name].pid, signal.SIGKILL)
    again = launch.starts("stack", *CHAIN, "estimator", "stack")
    assert again["stack"].parameters["fly"] and nodes["controller"].is_running
    os.kill(again["stack"].pid, BAD_INPUT)
    assert launch.process.wait(30) == 0


def test_respawn_does_not_fly_again(launch):
    nodes = launch.inside("regain('sim', respawn='true')").starts("theirs", *FIVE)
    ends_only_its_own(launch, nodes, "plant")
    time.sleep(1.2)


LINK = "autopilot:=udp:127.0.0.1:14540"
WATCHING = {"estimator", "smoother"}


@pytest.mark.parametrize(
    ("words", "names", "flies"),
    [
        ("stack:=mavros", {"stack"}, False),
        ("stack:=px4 scenario:=unit.yaml", {"stack"}, False),
        ("stack:=px4 scenario:=uav", {"stack", *CHAIN}, True),
        ("stack:=px4 scenario:=uav controller:=external", {"stack", *WATCHING}, True),
        ("stack:=mavros scenario:=uav nodes:=estimator,smoother", {"stack", *WATCHING}, False),
        (LINK, {"bridge"}, False),
        (f"{LINK} scenario:=uav", {"bridge", *WATCHING}, False),
        (f"{LINK} scenario:=uav controller:=pi", {"bridge", *CHAIN}, True),
        (f"{LINK} scenario:=uav nodes:=controller", {"bridge", "controller"}, True),
    ],
)
def test_beside_a_vehicle_it_runs_what_is_asked_for_and_can_be(launch, words, names, flies):
    launch.write("unit.yaml", "/**: {ros__parameters: {aircraft: {command_unit: pulse}}}")
    nodes = launch.top("companion", words).starts(*names)
    given = nodes["stack" if "stack" in names else "bridge"].parameters
    assert given.get("fly", False) == flies
    assert (given["run.rate"], given["run.mode"]) == (50, "real-time")
    assert ("aircraft.a" in given) == ("uav" in words)
    assert ("only watches" in launch.log) == ("uav" not in words)
    assert "unit" not in words or given["aircraft.command_unit"] == "pulse"
    assert "stack" not in names or f"stack:={given['kind']}" in words
    assert "estimator" not in names or nodes["estimator"].parameters["kind"] == "monitor"


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("stack:=px4 controller:=pi", "the controller needs a model of the aircraft"),
        (f"{LINK} nodes:=controller", "the controller needs a model of the aircraft"),
        ("stack:=px4 scenario:=uav nodes:=reference", "the stack stands in for the reference"),
        (f"{LINK} scenario:=uav nodes:=plant,estimator", "the bridge stands in for the plant"),
        ("stack:=ardupilot", "choose one of mavros, px4"),
        (f"stack:=px4 {LINK}", "either stack:= or autopilot:="),
        ("stack:=px4 bridge:='switch: 7'", "give it stack_parameters:="),
        (f"{LINK} bridge:=retune=true", "write 'KEY: VALUE"),
        ("stack:=px4 scenario:=missing.yaml", "there is no such file"),
        ("log_level:=loud", "choose one of debug, info"),
        ("respawn:=maybe", "choose true or false"),
        ("set:=run.seed", "write it as NODE.KEY=VALUE"),
        ("params_file:=missing.yaml", "missing.yaml: cannot be read"),
        ("params_file:=bad.yaml", 'bad.yaml:3: estimator.kind is "kalman"'),
    ],
)
def test_a_bad_request_starts_nothing_and_says_why(launch, words, error):
    launch.write("bad.yaml", "estimator:\n  ros__parameters:\n    kind: kalman\n")
    launch.top("companion", words).refuses(error)


def test_with_no_vehicle_the_companion_runs_its_part_of_f16(launch):
    given = launch.top("companion").starts(*CHAIN)["controller"].parameters
    assert (given["run.mode"], given["run.rate"], given["run.duration"]) == ("real-time", 100, 16)
    launch.top("companion", "nodes:=plant,reference controller:=pi").starts("plant", "reference")


def test_the_systemd_units_line_starts_the_bridge_on_its_journal(launch):
    unit = (FILES.parent / "deploy" / "regain-mavlink.service").read_text()
    words = re.search(r"ros2 launch regain companion.launch.py (.*)'", unit)[1]
    values = {"SCENARIO": "jsbsim-c182", "AUTOPILOT": "serial:none:57600", "STATE_DIRECTORY": "/j"}
    launch.top("companion", re.sub(r"\$\$(\w+)", lambda name: values[name[1]], words))
    given = launch.starts("bridge", *WATCHING)["bridge"].parameters
    assert (given["address"], given["journal"]) == ("serial:none:57600", "/j")
    assert (given["run.priority"], given["run.lock_memory"]) == (50, True)


def test_a_recording_is_replayed_on_its_own_scenario(launch):
    fly = [launch.programs / "regain", "sim", "--set=run.duration=1", "--out=out"]
    subprocess.run(fly, cwd=launch.folder, check=True)
    given = launch.top("replay", "bag:=out/bag").starts("player", *CHAIN)["player"].parameters
    assert (given["bag"], given["run.duration"]) == (str(launch.folder / "out" / "bag"), 1)


def test_one_process_takes_all_but_the_vehicle(launch):
    nodes = launch.top("sim", "one_process:=true").starts("plant", "together")
    assert nodes["together"].words[:4] == ("reference", "estimator", "smoother", "controller")
    launch.top("companion", f"{LINK} scenario:=uav one_process:=true")
    words = launch.starts("bridge", "together")["together"].words
    assert words[:3] == ("estimator", "smoother", "--ros-args")


def test_the_real_nodes_fly_inside_a_users_file(launch):
    launch.write("all.yaml", THEIR_FILE.replace("9.0", "2.0"))
    before = "PushRosNamespace('uav1'), SetParameter('frame', 'map'), SetRemap('estimate', 'raw')"
    passed = "speed='0', params_file='all.yaml', record='bag', log_level='debug'"
    launch.inside(f"{before}, regain('sim', {passed})", "mode:=survey", dummies=False)
    launch.expected = 7
    launch.until(lambda: launch.log.count("]: stopped") == 5)
    assert re.search(r"\[uav1.plant\]: flight finished", launch.log)
    assert "rcl]" not in launch.log and (launch.folder / "bag" / "metadata.yaml").exists()
    assert launch.started()[0].is_running
