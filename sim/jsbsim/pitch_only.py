"""One of JSBSim's own aircraft, of which Regain has the elevator.

This holds the wings level and the airspeed, and asks Regain for the gentle pitch rate that holds
the height. The aircraft's file is changed only in a temporary copy.
"""

import math
import shutil
import xml.etree.ElementTree as xml
from pathlib import Path

from flight_model import FOOT, KNOT, FlightModel, Numbers, Refusal, clamp, package, refuse_unknown

# The scenario's simulator.settings, with their defaults.
SETTINGS = {
    "altitude": 1500.0,  # at the start, m
    "cg_shift": 0.0,  # aft, as a share of the chord
    "hold_height": 1.0,  # 0 asks for no pitch rate
    "from_trim": 0.0,  # 1 counts the elevator from its position in trim
    "damper": 0.0,  # elevator for each rad/s of pitch rate, s
    "servo_lag": 0.0,  # of a servo here, after the damper, s
}
OTHER_NAMES = {"airspeed", "turbulence", "elevator", "elevator.gain"}

# The height is regained in this time, by a flight path that follows in the second, s.
HEIGHT_TIME, PATH_TIME = 30.0, 5.0
STEEPEST_PATH = 0.05


def patch(source: Path, target: Path) -> None:
    """Copies an aircraft, so that its aerodynamics read an elevator that Regain can move."""
    shutil.copytree(source, target)
    file = target / f"{target.name}.xml"
    tree = xml.parse(file)
    root = tree.getroot()
    # These would open sockets and write files.
    for element in [*root.findall("input"), *root.findall("output")]:
        root.remove(element)
    aerodynamics = root.find("aerodynamics")
    uses = [] if aerodynamics is None else list(aerodynamics.iter())
    uses = [use for use in uses if (use.text or "").strip() == "fcs/elevator-pos-rad"]
    if aerodynamics is None or not uses:
        raise Refusal(f"{target.name} has no elevator that can be taken over; try c182 or f16")
    for use in uses:
        use.text = "regain/elevator-rad"
    aerodynamics.insert(
        0,
        xml.fromstring(
            "<function name='regain/elevator-rad'><sum><p>regain/position-rad</p>"
            "<product><p>regain/trimming</p><p>fcs/elevator-pos-rad</p></product></sum></function>"
        ),
    )
    tree.write(file)


def with_defaults(given: Numbers) -> Numbers:
    advice = f"the input is elevator, and the settings {', '.join(SETTINGS)}"
    refuse_unknown(given, OTHER_NAMES | set(SETTINGS), advice)
    return {**SETTINGS, **given}


class PitchOnly(FlightModel):
    def __init__(self, model: str, dt: float, seed: int, given: Numbers, folder: Path) -> None:
        given, jsbsim = with_defaults(given), package()
        root = Path(jsbsim.get_default_root_dir())
        names = [path.name for path in (root / "aircraft").iterdir()]
        if model not in names:
            raise Refusal(f"JSBSim has no aircraft {model!r}; set simulator.model to c182 or f16")
        if "airspeed" not in given:
            raise Refusal("it needs a speed to trim at; set aircraft.airspeed")
        patch(root / "aircraft" / model, folder / model)
        added = {"regain/position-rad": 0.0, "regain/trimming": 1.0}
        super().__init__(folder, model, dt, seed, added)
        fdm = self.fdm
        fdm["fcs/fbw-override"] = 1
        fdm["gear/gear-cmd-norm"] = fdm["gear/gear-pos-norm"] = 0
        fdm["ic/h-sl-ft"] = given["altitude"] / FOOT
        fdm["ic/ve-kts"] = given["airspeed"] / KNOT
        fdm.run_ic()
        fdm["propulsion/set-running"] = -1
        try:
            fdm.do_trim(1)
        except jsbsim.BaseError as error:
            condition = f"{given['airspeed']} m/s and {given['altitude']} m"
            raise Refusal(f"{model} cannot be trimmed in level flight at {condition}") from error
        self.deflection = fdm["regain/position-rad"] = fdm["fcs/elevator-pos-rad"]
        self.zero = given["from_trim"] * self.deflection
        self.trim = {"elevator": self.deflection - self.zero}
        fdm["regain/trimming"] = 0.0
        self.throttle = fdm["fcs/throttle-cmd-norm"]
        self.aileron = fdm["fcs/aileron-cmd-norm"]
        self.reference_point = fdm["metrics/aero-rp-x-in"]
        self.given = given

    def set_conditions(self, given: Numbers) -> None:
        fdm = self.fdm
        self.set_turbulence(given["turbulence"])
        # The aerodynamics move forward instead. Ballast that moved so far would add to the inertia.
        inches = 12 * fdm["metrics/cbarw-ft"] * given["cg_shift"]
        fdm["metrics/aero-rp-x-in"] = self.reference_point - inches
        self.given = given

    def hold_speed_and_wings(self, dt: float) -> None:
        fdm = self.fdm
        slow = 1 - FOOT * fdm["velocities/ve-fps"] / self.given["airspeed"]
        self.throttle = clamp(self.throttle + 0.5 * slow * dt, 0, 1)
        fdm["fcs/throttle-cmd-norm"] = clamp(self.throttle + 5 * slow, 0, 1)
        bank = fdm["attitude/phi-rad"] + 0.2 * fdm["velocities/p-rad_sec"]
        fdm["fcs/aileron-cmd-norm"] = clamp(self.aileron - bank, -1, 1)

    def step(self, given: Numbers) -> None:
        given, fdm, dt = with_defaults(given), self.fdm, self.fdm.get_delta_t()
        self.set_conditions(given)
        self.hold_speed_and_wings(dt * self.steps)
        share = -math.expm1(-dt / given["servo_lag"]) if given["servo_lag"] > 0 else 1.0
        for _ in range(self.steps):
            wanted = self.zero + given["elevator"] + given["damper"] * fdm["velocities/q-rad_sec"]
            self.deflection += share * (wanted - self.deflection)
            fdm["regain/position-rad"] = given["elevator.gain"] * self.deflection
            fdm.run()

    def readings(self) -> dict[str, float]:
        fdm = self.fdm
        low = self.given["altitude"] - fdm["position/h-sl-meters"]
        path = clamp(low / (HEIGHT_TIME * self.given["airspeed"]), -STEEPEST_PATH, STEEPEST_PATH)
        demand = (path - fdm["flight-path/gamma-rad"]) / PATH_TIME
        level = math.cos(fdm["attitude/theta-rad"]) * math.cos(fdm["attitude/phi-rad"])
        gravity = fdm["accelerations/gravity-ft_sec2"] * FOOT / 9.80665
        return self.common_readings() | {
            "q": fdm["velocities/q-rad_sec"],
            "alpha": fdm["aero/alpha-rad"],
            "az": -9.80665 * fdm["accelerations/Nz"],
            # Normal acceleration in g, up, and zero in steady flight (Kemp 1987, eq. 6.1).
            "an": fdm["accelerations/Nz"] - gravity * level,
            "altitude": fdm["position/h-sl-meters"],
            "demand.q": self.given["hold_height"] * demand,
        }
