"""OpenFlightSim's Ultra Stick 25e in JSBSim, on a runway, in wind, with noisy sensors.

Its servos are the model's own: 20 ms of delay, a lag of 30 ms, and a degree of free play.
"""

import math
import os
import random
import shutil
import tempfile
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import NamedTuple

import jsbsim

MODEL = "UltraStick25e"
SOURCE = Path(os.environ.get("REGAIN_DATA", "no-data"), "jsbsim", "aircraft", MODEL)
FT, G = 0.3048, 9.80665
# The autopilot's period in ms, and in s. JSBSim takes two steps in each.
TICK = 10
DT = TICK / 1000
# rad of each surface for a command of 1, and full thrust as a share of the weight.
TRAVEL, THRUST = 0.35, 0.6
# m/s, from a little east of north. The vertical gusts' RMS is a tenth of it.
WIND, WIND_FROM = 5.0, 0.1


class Controls(NamedTuple):
    """Right wing down, nose up and nose right, from -1 to 1; and throttle, from 0 to 1."""

    aileron: float = 0.0
    elevator: float = 0.0
    rudder: float = 0.0
    throttle: float = 0.0


class Sensed(NamedTuple):
    """SI units; the body's axes are forward-right-down, and the world's north-east-down."""

    rates: list
    force: list
    roll: float
    pitch: float
    yaw: float
    position: list
    velocity: list
    airspeed: float


def load(folder):
    """Thrust is a plain force, since the propeller diverges at this step."""
    shutil.copytree(SOURCE, folder / MODEL)
    path = folder / MODEL / f"{MODEL}.xml"
    main = ET.parse(path).getroot()
    for part in list(main):
        if part.tag in ("flight_control", "propulsion") or part.get("file").startswith("Sensor"):
            main.remove(part)
    mass = ET.parse(folder / MODEL / main.find("mass_balance").get("file"))
    force = ET.SubElement(ET.SubElement(main, "external_reactions"), "force")
    force.attrib = {"name": "thrust", "frame": "BODY"}
    forward = ET.fromstring("<direction><x>1</x><y>0</y><z>0</z></direction>")
    force.extend([mass.find("location"), forward])
    path.write_bytes(ET.tostring(main))

    path = folder / MODEL / "Effectors.xml"
    servos = ET.parse(path).getroot()
    for name in {given.text for given in servos.iter("input")}:
        servos.insert(0, ET.fromstring(f"<property>{name}</property>"))
    servos.find(".//actuator[@name='actElev']/output").text = "fault/servo"
    servos.insert(0, ET.fromstring('<property value="1">fault/gain</property>'))
    damage = ET.SubElement(servos, "channel", name="Damage")
    effect = ET.SubElement(damage, "pure_gain", name="fcs/posElev_rad")
    ET.SubElement(effect, "input").text = "fault/servo"
    ET.SubElement(effect, "gain").text = "fault/gain"
    path.write_bytes(ET.tostring(servos))

    jsbsim.FGJSBBase().debug_lvl = 0
    fdm = jsbsim.FGFDMExec(str(folder))
    fdm.set_dt(DT / 2)
    fdm.set_aircraft_path(str(folder))
    assert fdm.load_model(MODEL)
    return fdm


class Airframe:
    def __init__(self, seed):
        with tempfile.TemporaryDirectory() as folder:
            self.fdm = fdm = load(Path(folder))
        fdm["ic/h-agl-ft"], fdm["ic/theta-deg"] = 0.215 / FT, 11
        fdm["simulation/randomseed"] = fdm["atmosphere/randomseed"] = seed
        fdm.run_ic()
        fdm["atmosphere/wind-north-fps"] = -WIND * math.cos(WIND_FROM) / FT
        fdm["atmosphere/wind-east-fps"] = -WIND * math.sin(WIND_FROM) / FT
        fdm["atmosphere/turbulence/milspec/windspeed_at_20ft_AGL-fps"] = WIND / FT
        fdm["atmosphere/turbulence/milspec/severity"] = 3
        fdm["atmosphere/turb-type"] = 0
        self.noise = random.Random(seed).gauss
        self.bias = [self.noise(0, 0.003) for _ in "pqr"]
        self.north = self.east = 0.0

    def damage(self, gain):
        """Leaves the elevator that share of its effect."""
        self.fdm["fault/gain"] = gain

    def true_attitude(self):
        return self.fdm["attitude/phi-rad"], self.fdm["attitude/theta-rad"]

    def sense(self):
        fdm, noise = self.fdm, self.noise
        velocity = [FT * fdm[f"velocities/v-{way}-fps"] for way in ("north", "east", "down")]
        self.north += velocity[0] * DT
        self.east += velocity[1] * DT
        load = fdm["accelerations/Nx"], fdm["accelerations/Ny"], -fdm["accelerations/Nz"]
        return Sensed(
            [
                fdm[f"velocities/{axis}-rad_sec"] + bias + noise(0, 0.008)
                for axis, bias in zip("pqr", self.bias, strict=True)
            ],
            [G * factor + noise(0, 0.25) for factor in load],
            *(fdm[f"attitude/{angle}-rad"] + noise(0, 0.001) for angle in ("phi", "theta", "psi")),
            [self.north, self.east, -FT * fdm["position/h-agl-ft"]],
            [part + noise(0, 0.05) for part in velocity],
            max(FT * fdm["velocities/ve-fps"] + noise(0, 0.3), 0),
        )

    def step(self, controls):
        fdm = self.fdm
        fdm["fcs/cmdAilL_rad"] = TRAVEL * controls.aileron
        fdm["fcs/cmdAilR_rad"] = -TRAVEL * controls.aileron
        fdm["fcs/cmdElev_rad"] = -TRAVEL * controls.elevator
        fdm["fcs/cmdRud_rad"] = -TRAVEL * controls.rudder
        thrust = THRUST * controls.throttle * fdm["inertia/weight-lbs"]
        fdm["external_reactions/thrust/magnitude"] = thrust
        # The model of turbulence is for an aircraft that moves through the air.
        if fdm["position/h-agl-ft"] > 10:
            fdm["atmosphere/turb-type"] = 3
        fdm.run()
        fdm.run()
