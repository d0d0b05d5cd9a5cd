"""Regain's filters, written again on filterpy, for the aircraft that the benchmarks fly.

Those have a sensor on every state and surface, no airspeed, no process noise and no dropouts.
Each peer gives all that Regain's estimate holds, and does no work for cases that cannot arise.
"""
