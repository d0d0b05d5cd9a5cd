"""Starts Regain's nodes as processes, and watches them from an rclpy node."""

import csv
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
import rclpy
from ament_index_python.packages import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from regain_msgs.msg import Command, Estimate, Finding, Measurement, Reference, Status, Truth

PROGRAMS = Path(get_package_prefix("regain"), "lib", "regain")
NODES = ("reference", "estimator", "smoother", "controller", "plant")
TOPICS = {
    "reference": Reference,
    "measurement": Measurement,
    "truth": Truth,
    "estimate": Estimate,
    "smoothed": Estimate,
    "command": Command,
}


class Rig:
    def __init__(self, folder, namespace):
        self.folder = folder
        self.namespace = namespace
        self.file = folder / "scenario.yaml"
        self.processes = {}
        self.probe = rclpy.create_node("probe", namespace=namespace)
        self.heard = {topic: {} for topic in TOPICS}
        self.health = {}
        self.statuses, self.findings = [], []
        self.probe.create_subscription(Finding, "finding", self.findings.append, 100)
        self.probe.create_subscription(Status, "status", self.statuses.append, 100)
        for topic, kind in TOPICS.items():
            seen = self.heard[topic]
            self.probe.create_subscription(
                kind, topic, lambda m, seen=seen: seen.setdefault(m.sample, m), 5000
            )
        self.probe.create_subscription(
            DiagnosticArray,
            "/diagnostics",
            lambda array: self.health.update({s.name: s for s in array.status}),
            100,
        )

    def ignore_the_samples(self):
        for subscription in list(self.probe.subscriptions):
            if subscription.msg_type in TOPICS.values():
                self.probe.destroy_subscription(subscription)

    def faults(self):
        """The surface and kind of each finding that stands."""
        newest = {finding.surface: finding for finding in self.findings}
        return [(it.surface, it.kind) for it in newest.values() if not it.withdrawn]

    def configure(self, scenario, *changes):
        sets = [f"--set={change}" for change in ("run.speed=0", *changes)]
        show = [PROGRAMS / "regain", "show", scenario, *sets]
        self.file.write_bytes(subprocess.check_output(show))

    def start(self, name, *arguments, program=None, under=(), words=()):
        ros = ["--ros-args", "-r", f"__ns:={self.namespace}", "--params-file", self.file]
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                [*under, PROGRAMS / (program or name), *words, *ros, *arguments],
                stdout=log,
                stderr=log,
            )
        return self.processes[name]

    def start_all(self, but=None):
        for name in NODES:
            if name != but:
                self.start(name)

    def says(self, name):
        """A node's last summary on /diagnostics."""
        status = self.health.get(f"{self.namespace}/{name}")
        return status.message if status else ""

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, {name: self.log(name) for name in self.processes}
            rclpy.spin_once(self.probe, timeout_sec=0.02)

    def release(self):
        """Lets a paused plant go, once the probe has sample 0 of every topic."""
        self.until(lambda: all(self.heard.values()))
        assert self.set("plant", "run.paused", False).successful

    def until_sample(self, sample):
        self.until(lambda: all(max(seen, default=-1) >= sample for seen in self.heard.values()))

    def call(self, node, service, kind, **request):
        client = self.probe.create_client(kind, f"{node}/{service}")
        assert client.wait_for_service(30)
        replies = []

        def ask():
            replies.append(client.call_async(kind.Request(**request)))

        # DDS drops a reply if the server has not yet discovered the client's reader.
        again = self.probe.create_timer(5, ask)
        ask()
        self.until(lambda: any(reply.done() for reply in replies))
        again.cancel()
        return next(reply.result() for reply in replies if reply.done())

    def set(self, node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(node, "set_parameters", SetParameters, parameters=parameters).results[0]

    def embedded(self):
        """The columns of the same scenario's trace from `regain sim`."""
        out = self.folder / "embedded"
        subprocess.run([PROGRAMS / "regain", "sim", self.file, "--out", out], check=True)
        with (out / "trace.csv").open() as file:
            rows = list(csv.DictReader(file))
        return {name: [float(row[name]) for row in rows] for name in rows[0]}

    def regain(self, *arguments):
        """The JSON summary of a `regain` command."""
        command = [PROGRAMS / "regain", *arguments, "--json"]
        return json.loads(subprocess.check_output(command, cwd=self.folder))

    def column(self, topic, field):
        seen = self.heard[topic]
        return [getattr(seen[sample], field)[0] for sample in range(len(seen))]

    def stop(self):
        for process in self.processes.values():
            process.send_signal(signal.SIGINT)
        try:
            return {name: process.wait(10) for name, process in self.processes.items()}
        finally:
            for process in self.processes.values():
                process.kill()


@pytest.fixture(scope="session")
def ros():
    with Path("/proc/net/route").open() as routes:
        assert len(routes.readlines()) <= 1, "use `scripts/ros test`, which isolates the network"
    rclpy.init()
    yield
    rclpy.shutdown()


@pytest.fixture
def rig(ros, tmp_path):
    rig = Rig(tmp_path, f"/rig_{os.getpid()}_{time.monotonic_ns()}")
    yield rig
    rig.stop()
    rig.probe.destroy_node()
