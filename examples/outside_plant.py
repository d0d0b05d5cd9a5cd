"""The least that a simulator must do: a roll mode, over the protocol of docs/simulators.md.

regain sim uav-roll --set plant.changes=null --set plant.simulator.kind=program \
    --set 'plant.simulator.command=[python3, examples/outside_plant.py]'
"""

import sys

L_P, L_DELTA = -12.0, 80.0

time = p = dt = 0.0
for line in sys.stdin:
    verb, *words = line.split()
    given = dict(word.split("=") for word in words)
    if verb == "start":
        dt = float(given["dt"])
    else:
        p += dt * (L_P * p + L_DELTA * float(given["aileron.gain"]) * float(given["aileron"]))
        time += dt
    print(f"time={time} p={p} airspeed=20", flush=True)
