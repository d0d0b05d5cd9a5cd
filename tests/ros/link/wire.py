"""Carries packets between two TUN devices, with loss and delay.

Usage: wire.py DESCRIPTOR DESCRIPTOR. Each line of input sets the chance of losing a packet, and the
delay of a round trip in seconds.
"""

import contextlib
import os
import random
import select
import sys
import time
from collections import deque

a, b = map(int, sys.argv[1:])
loss, delay, waiting, chance = 0.0, 0.0, deque(), random.Random(1)
with contextlib.suppress(PermissionError):
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(60))
while True:
    timeout = max(waiting[0][0] - time.monotonic(), 0) if waiting else None
    for ready in select.select([0, a, b], [], [], timeout)[0]:
        data = os.read(ready, 1 << 16)
        if ready == 0 and not data:
            sys.exit()
        elif ready == 0:
            loss, delay = map(float, data.splitlines()[-1].split())
        elif chance.random() >= loss:
            waiting.append((time.monotonic() + delay / 2, a + b - ready, data))
    while waiting and waiting[0][0] <= time.monotonic():
        with contextlib.suppress(OSError):
            os.write(*waiting.popleft()[1:])
