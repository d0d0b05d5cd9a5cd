"""Runs every benchmark beside its peer. `scripts/bench` sets up what it needs."""
