"""Runs deploy/regain.lua under Lua 5.3, with pymavlink's frames."""

import struct
import subprocess
from pathlib import Path

from pymavlink.dialects.v20 import common

ROOT = Path(__file__).parents[2]


def lua():
    command = ["lua5.3", Path(__file__).with_name("scripting.lua"), ROOT / "deploy" / "regain.lua"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


class Script:
    """One end of the talk in a subclass's `COMMAND`."""

    def __init__(self, process):
        self.process, self.number, self.key = process, 0, 0
        self.mav = common.MAVLink(None, 7, 191)

    def __call__(self, expression):
        print(expression, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        assert answer, f"Lua ended at {expression}"
        return answer.strip()

    def set(self, name, value, table="values"):
        self(f"rawset({table}, {name!r}, {str(value).lower()})")

    def wait(self, ms):
        """Whether the script still runs."""
        return self(f"pass({ms})") == "true"

    def message(self, first_three, key=None, version=1, command=None):
        """A request, as ArduPilot's mavlink_message_t holds it."""
        self.number += 1
        fields = *first_three, self.number, self.key if key is None else key, version, 0
        request = self.mav.command_long_encode(7, 1, command or self.COMMAND, 0, *fields)
        frame = request.pack(self.mav)
        return (frame[-2:] + frame[:-2]).ljust(291, b"\0")

    def receive(self, message):
        self(f"receive('{message.hex()}')")

    def exchange(self, message, ms):
        """The answer's parameters 1, 2, 4 and 5, if there is one after `ms`."""
        self.receive(message)
        assert self.wait(ms)
        if (answer := self("table.remove(sent)")) == "nil":
            return None
        value, state, _, number, key, version, _, *rest = struct.unpack(
            "<7fH3B", bytes.fromhex(answer)
        )
        assert (version, rest) == (1, [self.COMMAND, 7, 191, 0])
        return value, state, number, key
