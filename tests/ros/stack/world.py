"""Flies a stand-in beside Regain's nodes, on a simulated clock that waits for them.

A node that has answered a request to set no parameters has dealt with all that was sent before it.
At each step the clock stands until the stack node has done that, and until the controller has
answered any new measurement. So computing takes no time, and the link's delay stands for it.
The node may take one step's topics together or one by one, which moves the figures a little.
"""

import signal
import subprocess
import time
from collections import defaultdict
from pathlib import Path

import rclpy
from airframe import TICK
from ament_index_python.packages import get_package_prefix
from cable import Link, stamp
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.impl.implementation_singleton import rclpy_implementation
from regain_msgs.msg import Authority, Command, Finding, Measurement
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

PROGRAMS = Path(get_package_prefix("regain"), "lib", "regain")
# Real seconds to wait for a node that runs, and for a controller that has not yet answered.
PATIENCE, STARTING = 60, 0.1
TOPICS = {
    "measurement": Measurement,
    "command": Command,
    "finding": Finding,
    "authority": Authority,
    "/diagnostics": DiagnosticArray,
}


class World:
    def __init__(self, folder, firmware, seed, system=1, namespace=""):
        self.folder, self.namespace, self.processes = folder, namespace, {}
        self.node = node = rclpy.create_node("stand_in", namespace=namespace or None)
        self.link = Link(node)
        self.plane = firmware(seed, system, self.link)
        self.clock = node.create_publisher(Clock, "/clock", 1)
        # What came on each topic, and when.
        self.heard, self.notes = defaultdict(list), {}
        for topic, kind in TOPICS.items():
            kept = self.heard[topic]
            node.create_subscription(kind, topic, lambda m, k=kept: k.append((self.time, m)), 1000)
        self.ping = node.create_client(SetParameters, "stack/set_parameters")
        self.services = {
            name: node.create_client(Trigger, f"stack/{name}") for name in ("engage", "disengage")
        }
        self.subscriptions, self.is_commanded = list(node.subscriptions), False
        sizes = len(self.subscriptions), 0, 0, 1, 0, 0
        self.wait_set = rclpy_implementation.WaitSet(*sizes, node.context.handle)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes.values():
            process.send_signal(signal.SIGINT)
        try:
            for process in self.processes.values():
                process.wait(PATIENCE)
        finally:
            for process in self.processes.values():
                process.kill()
            self.plane.close()
            self.wait_set.destroy_when_not_in_use()
            self.node.destroy_node()

    @property
    def time(self):
        return self.plane.ms / 1000

    def start(self, name, file=None, **parameters):
        """With the shared parameters that companion.launch.py gives."""
        parameters = {"use_sim_time": True, "run.mode": "real-time", "run.rate": 50} | parameters
        command = [PROGRAMS / name, "--ros-args", "-r", f"__ns:={self.namespace or '/'}"]
        command += ["--params-file", file] if file else []
        for key, value in parameters.items():
            command += ["-p", f"{key}:={value}"]
        with (self.folder / f"{name}.log").open("a") as log:
            self.processes[name] = subprocess.Popen(command, stdout=log, stderr=log)

    def start_stack(self, file=None, **parameters):
        journal = self.folder / "journal"
        self.start("stack", file, kind=self.plane.KIND, journal=journal, **parameters)

    def meet(self):
        """Waits until each node that was started and this one have found each other."""
        for name, process in self.processes.items():
            client = self.node.create_client(SetParameters, f"{name}/set_parameters")
            deadline = time.monotonic() + PATIENCE
            # DDS drops a request or its reply until both ends are known.
            while not self.ask(client, 0.5):
                assert process.poll() is None and time.monotonic() < deadline, self.logs()
            self.node.destroy_client(client)

    def kill(self, name):
        process = self.processes.pop(name)
        process.kill()
        process.wait()
        self.is_commanded = False

    def logs(self):
        logs = sorted(self.folder.glob("*.log"))
        return f"at {self.time} s\n" + "".join(f"{log}:\n{log.read_text()[-4000:]}" for log in logs)

    def listen(self, seconds, client=None):
        """Waits for anything to come, and takes it all. rclpy's executor is ten times as slow."""
        self.wait_set.clear_entities()
        for subscription in self.subscriptions:
            self.wait_set.add_subscription(subscription.handle)
        if client:
            self.wait_set.add_client(client.handle)
        self.wait_set.wait(round(1e9 * seconds))
        ready = self.wait_set.get_ready_entities("subscription")
        for subscription in self.subscriptions:
            handle = subscription.handle
            while handle.pointer in ready and (
                got := handle.take_message(subscription.msg_type, False)
            ):
                subscription.callback(got[0])

    def ask(self, client, seconds):
        """The service's answer, or None if there is none in that time."""
        number = client.handle.send_request(client.srv_type.Request())
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self.listen(left, client)
            header, response = client.handle.take_response(client.srv_type.Response)
            if header and header.request_id.sequence_number == number:
                self.listen(0)
                return response
        return None

    def call(self, name):
        assert self.services[name].wait_for_service(PATIENCE), self.logs()
        answer = self.ask(self.services[name], PATIENCE)
        assert answer, self.logs()
        return answer

    def settle(self):
        deadline = time.monotonic() + PATIENCE
        while "stack" in self.processes and not self.ask(self.ping, 1):
            is_alive = self.processes["stack"].poll() is None
            assert is_alive and time.monotonic() < deadline, self.logs()

    def await_command(self):
        commands, (_, measurement) = self.heard["command"], self.heard["measurement"][-1]
        deadline = time.monotonic() + (PATIENCE / 6 if self.is_commanded else STARTING)
        while not (commands and commands[-1][1].sample == measurement.sample):
            if (left := deadline - time.monotonic()) <= 0:
                self.is_commanded = False
                return
            self.listen(left)
        self.is_commanded = True

    def step(self):
        self.link.ms = self.plane.ms + TICK
        self.plane.step()
        if not self.link.is_due() and self.link.ms % 20:
            return
        samples = len(self.heard["measurement"])
        self.clock.publish(Clock(clock=stamp(self.link.ms)))
        self.link.deliver()
        self.settle()
        if "controller" in self.processes and len(self.heard["measurement"]) > samples:
            self.await_command()
            self.settle()

    def fly(self, seconds, until=lambda: False):
        """For that long, or until the condition holds. Gives the time at which it began."""
        start, end = self.time, self.plane.ms + round(1000 * seconds)
        while self.plane.ms < end and not until():
            self.step()
        return start

    def authority(self):
        return self.heard["authority"][-1][1]

    def reports(self):
        """The stack node's, on /diagnostics: when each came, its level, and all its text."""
        return [
            (when, ord(status.level), " ".join([status.message, *(v.value for v in status.values)]))
            for when, array in self.heard["/diagnostics"]
            for status in array.status
            if status.name == f"{self.namespace}/stack"
        ]

    def health(self):
        """The next report's level and text. Reports keep to real time, so the clock waits."""
        count, deadline = len(self.reports()), time.monotonic() + PATIENCE
        while len(reports := self.reports()) == count:
            assert time.monotonic() < deadline, self.logs()
            self.listen(1)
        return reports[-1][1:]
