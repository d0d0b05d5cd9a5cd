"""What both kinds of flight share: JSBSim with an aircraft loaded, and its turbulence."""

import math
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

FOOT = 0.3048
KNOT = 1852 / 3600
# JSBSim's integrators lag by about a step, which at this length is small beside any servo's lag.
LONGEST_STEP = 0.005
# MIL-F-8785C gives turbulence near the ground by the wind at 20 ft, which is ten times the gusts'
# RMS speed, and higher up by an index. These are its light, moderate and severe.
SEVERITY = {0.77: 3, 1.54: 4, 2.31: 6}
# Nearer to the ground than this, the flight is over, m.
CLEARANCE = 5.0

Numbers = Mapping[str, float]


class Refusal(Exception):
    """Something that the user can mend."""


def clamp(value: float, low: float, high: float) -> float:
    return max(low, min(high, value))


def package() -> Any:  # noqa: ANN401
    """The module jsbsim."""
    try:
        import jsbsim
    except ImportError as error:
        raise Refusal(
            f"{sys.executable} has no JSBSim; run `pip install jsbsim==1.3.3`, "
            "or set REGAIN_PYTHON to a Python that has it"
        ) from error
    return jsbsim


def refuse_unknown(given: Numbers, known: Collection[str], advice: str) -> None:
    if unknown := [name for name in given if name not in known]:
        raise Refusal(f"{min(unknown)} is unknown; {advice}")


class FlightModel:
    """JSBSim with the aircraft `folder`/`model`, which may read the properties in `added`."""

    def __init__(self, folder: Path, model: str, dt: float, seed: int, added: Numbers) -> None:
        jsbsim = package()
        jsbsim.FGJSBBase().debug_lvl = 0
        self.steps = math.ceil(dt / LONGEST_STEP - 1e-9)
        self.fdm = fdm = jsbsim.FGFDMExec(jsbsim.get_default_root_dir())
        fdm.set_aircraft_path(str(folder))
        fdm.set_output_path(str(folder))
        fdm.set_dt(dt / self.steps)
        for name, value in added.items():
            fdm[name] = value
        fdm["simulation/randomseed"] = fdm["atmosphere/randomseed"] = seed % 2**31
        if not fdm.load_model(model):
            raise Refusal(f"JSBSim cannot load {model}")

    def set_turbulence(self, gusts: float) -> None:
        fdm = self.fdm
        fdm["atmosphere/turb-type"] = 3 if gusts > 0 else 0
        fdm["atmosphere/turbulence/milspec/windspeed_at_20ft_AGL-fps"] = 10 * gusts / FOOT
        nearest = min(SEVERITY, key=lambda speed: abs(speed - gusts))
        fdm["atmosphere/turbulence/milspec/severity"] = SEVERITY[nearest]

    def common_readings(self) -> dict[str, float]:
        fdm = self.fdm
        return {
            "time": fdm.get_sim_time(),
            "airspeed": FOOT * fdm["velocities/ve-fps"],
            "crashed": float(not fdm["position/h-agl-ft"] > CLEARANCE / FOOT),
        }
