"""A user's aircraft, of which Regain has every surface and the throttle. This holds nothing.

Only the aircraft's metrics, mass and aerodynamics are loaded, as they are. Its control laws and
servos are left out, since Regain has its own, and so is whatever could open a socket or a file.
The engine is a force along the body, through the centre of gravity. After a lag, it is

    throttle * thrust * (1 - airspeed / top_speed)
"""

import math
import os
import xml.etree.ElementTree as xml
from pathlib import Path

from flight_model import FOOT, KNOT, FlightModel, Numbers, Refusal, clamp, refuse_unknown

# Names the folder of aircraft. No scenario can choose it.
FOLDER_VARIABLE = "REGAIN_AIRCRAFT"
POUND = 4.4482216152605
# The time constant of the engine and propeller, s.
ENGINE_LAG = 0.15
# Where gravity is the standard one, deg.
LATITUDE = 45.5

# The scenario's simulator.settings: the thrust at rest, N, and the airspeed where it is gone, m/s.
SETTINGS = ("thrust", "top_speed")
AIR = ("turbulence", "wind_north", "wind_east")
OTHER_NAMES = ("airspeed", "height", *AIR)

# What the aerodynamics may call each surface: OpenFlightSim's name, then JSBSim's.
LEFT = ("fcs/posAilL_rad", "fcs/left-aileron-pos-rad")
RIGHT = ("fcs/posAilR_rad", "fcs/right-aileron-pos-rad")
LAYOUTS: dict[str, dict[str, tuple[str, ...]]] = {
    "conventional": {
        "left_aileron": LEFT,
        "right_aileron": RIGHT,
        "elevator": ("fcs/posElev_rad", "fcs/elevator-pos-rad"),
        "rudder": ("fcs/posRud_rad", "fcs/rudder-pos-rad"),
    },
    "v-tail": {
        "left_aileron": LEFT,
        "right_aileron": RIGHT,
        "left_ruddervator": ("fcs/posRudevL_rad",),
        "right_ruddervator": ("fcs/posRudevR_rad",),
    },
    "elevon": {"left_elevon": LEFT, "right_elevon": RIGHT},
}
# The ends of the names of the surfaces that trim the pitch.
PITCHING = ("elevator", "ruddervator", "elevon")

# Each reading's property, and the factor to SI units.
READINGS = {
    "north": ("position/from-start-neu-n-ft", FOOT),
    "east": ("position/from-start-neu-e-ft", FOOT),
    "height": ("position/h-sl-ft", FOOT),
    "v_north": ("velocities/v-north-fps", FOOT),
    "v_east": ("velocities/v-east-fps", FOOT),
    "climb": ("velocities/v-down-fps", -FOOT),
    "roll": ("attitude/phi-rad", 1.0),
    "pitch": ("attitude/theta-rad", 1.0),
    "yaw": ("attitude/psi-rad", 1.0),
    **{axis: (f"velocities/{axis}-fps", FOOT) for axis in "uvw"},
    **{axis: (f"velocities/{axis}-rad_sec", 1.0) for axis in "pqr"},
}

# Newton's method finds the trim: its most steps, the step of its differences, and the
# acceleration that may be left, in ft/s² and rad/s².
TRIM_STEPS, TRIM_DIFFERENCE, TRIM_TOLERANCE = 30, 1e-4, 1e-6


def find(model: str) -> Path:
    """The aircraft's main file. `model` only chooses among what the user's folder holds."""
    if not (folder := os.environ.get(FOLDER_VARIABLE)):
        raise Refusal(f"set {FOLDER_VARIABLE} to the folder that holds {model}/{model}.xml")
    files = {f.stem: f for f in Path(folder).glob("*/*.xml") if f.stem == f.parent.name}
    if model not in files:
        held = f"set simulator.model to one of {', '.join(sorted(files))}"
        advice = held if files else "it must hold each aircraft as NAME/NAME.xml"
        raise Refusal(f"{FOLDER_VARIABLE} ({folder}) has no aircraft {model!r}; {advice}")
    return files[model]


def parse(file: Path) -> xml.Element:
    try:
        return xml.parse(file).getroot()
    except (OSError, xml.ParseError) as error:
        raise Refusal(f"cannot read {file}: {error}") from error


def section(file: Path, tag: str) -> xml.Element:
    """A section of the main file, which may stand in a file of its own."""
    found = parse(file).find(tag)
    if found is not None and (name := found.get("file")):
        found = parse(file.parent / f"{name.removesuffix('.xml')}.xml")
    if found is None or found.tag != tag:
        raise Refusal(f"{file} has no <{tag}>")
    return found


def airframe(file: Path) -> xml.Element:
    """The parts of the aircraft that are flown, and the force that stands for its engine."""
    root = xml.Element("fdm_config", name=file.stem, version="2.0", release="PRODUCTION")
    root.extend([section(file, tag) for tag in ("metrics", "mass_balance", "aerodynamics")])
    xml.SubElement(root, "ground_reactions")
    reactions = xml.SubElement(root, "external_reactions")
    force = xml.SubElement(reactions, "force", name="thrust", frame="BODY")
    force.append(xml.fromstring("<location unit='IN'><x>0</x><y>0</y><z>0</z></location>"))
    force.append(xml.fromstring("<direction><x>1</x><y>0</y><z>0</z></direction>"))
    return root


def layout_of(model: str, read: set[str]) -> tuple[str, dict[str, str]]:
    """The layout whose surfaces the aerodynamics read, and the property of each surface."""
    known = {name for layout in LAYOUTS.values() for names in layout.values() for name in names}
    for layout, surfaces in LAYOUTS.items():
        found = {each: name for each, names in surfaces.items() for name in names if name in read}
        if len(found) == len(surfaces) == len(read & known):
            return layout, found
    raise Refusal(
        f"the aerodynamics of {model} must read two ailerons with an elevator and a rudder, with "
        f"two ruddervators, or alone as elevons, by these names: {', '.join(sorted(known))}"
    )


class WholeAircraft(FlightModel):
    def __init__(self, model: str, dt: float, seed: int, given: Numbers, folder: Path) -> None:
        root = airframe(find(model))
        texts = ((element.text or "").strip().removeprefix("-") for element in root.iter())
        read = {text for text in texts if text.startswith("fcs/")}
        self.layout, self.surfaces = layout_of(model, read)
        self.inputs = [*self.surfaces, "throttle"]
        self.names = {*SETTINGS, *OTHER_NAMES, *self.inputs, *(f"{x}.gain" for x in self.inputs)}
        self.check(given)
        (folder / model).mkdir()
        xml.ElementTree(root).write(folder / model / f"{model}.xml")
        # Flaps and the like stay at zero.
        super().__init__(folder, model, dt, seed, dict.fromkeys(sorted(read), 0.0))
        self.trim = self.find_trim(model, given)
        self.start_in_wind(given)
        self.air: list[float] = []
        self.throttle, self.engine_share = self.trim["throttle"], -math.expm1(-dt / ENGINE_LAG)
        node = self.fdm.get_property_manager().get_node
        self.sources = [(x, node(name).get_double_value, k) for x, (name, k) in READINGS.items()]

    def check(self, given: Numbers) -> None:
        advice = (
            f"this aircraft's airframe.layout is {self.layout}, "
            f"and the settings are {', '.join(SETTINGS)}"
        )
        refuse_unknown(given, self.names, advice)
        if not all(given.get(name, 0.0) > 0 for name in SETTINGS):
            raise Refusal(
                "set simulator.settings.thrust (N, at rest) and "
                "simulator.settings.top_speed (m/s, where the thrust is gone), both above 0"
            )

    def move(self, inputs: Numbers, airspeed: float, given: Numbers) -> None:
        for surface, name in self.surfaces.items():
            self.fdm[name] = inputs[surface]
        thrust = inputs["throttle"] * given["thrust"] * max(0.0, 1 - airspeed / given["top_speed"])
        self.fdm["external_reactions/thrust/magnitude"] = thrust / POUND

    def find_trim(self, model: str, given: Numbers) -> Numbers:
        """Puts it in straight and level flight through still air, and returns its inputs."""
        import numpy as np  # It comes with JSBSim.

        fdm = self.fdm
        fdm["ic/lat-geod-deg"], fdm["ic/h-sl-ft"] = LATITUDE, given["height"] / FOOT
        fdm["ic/ve-kts"] = given["airspeed"] / KNOT
        fdm.run_ic()
        for axis in "xyz":
            fdm[f"external_reactions/thrust/location-{axis}-in"] = fdm[f"inertia/cg-{axis}-in"]

        def inputs(elevator: float, throttle: float) -> Numbers:
            surfaces = {x: float(elevator) if x.endswith(PITCHING) else 0.0 for x in self.surfaces}
            return surfaces | {"throttle": float(throttle)}

        def accelerations(alpha: float, elevator: float, throttle: float) -> list[float]:
            fdm["ic/alpha-rad"], fdm["ic/gamma-rad"] = alpha, 0.0
            self.move(inputs(elevator, throttle), given["airspeed"], given)
            # Lift squared and the rate of alpha come from the pass before.
            for _ in range(3):
                fdm.run_ic()
            names = ("udot-ft_sec2", "wdot-ft_sec2", "qdot-rad_sec2")
            return [fdm[f"accelerations/{name}"] for name in names]

        x = np.array([0.0, 0.0, 0.5])
        for _ in range(TRIM_STEPS):
            left = np.array(accelerations(*x))
            if not np.isfinite(left).all():
                break
            if abs(left).max() < TRIM_TOLERANCE and 0 <= x[2] <= 1:
                return inputs(*x[1:])
            moved = np.array([accelerations(*row) for row in x + TRIM_DIFFERENCE * np.eye(3)])
            x -= np.linalg.lstsq((moved - left).T / TRIM_DIFFERENCE, left)[0]
            x[:2] = x[:2].clip(-1, 1)
        raise Refusal(
            f"{model} cannot be trimmed in level flight at {given['airspeed']} m/s "
            f"with a thrust of {given['thrust']} N that is gone at {given['top_speed']} m/s"
        )

    def start_in_wind(self, given: Numbers) -> None:
        """Carries the trimmed aircraft along with the air."""
        fdm, north, east = self.fdm, given["wind_north"] / FOOT, given["wind_east"] / FOOT
        speed = fdm["ic/vt-fps"]
        fdm["ic/vw-mag-fps"] = math.hypot(north, east)
        fdm["ic/vw-dir-deg"] = math.degrees(math.atan2(east, north))
        fdm["ic/vn-fps"], fdm["ic/ve-fps"] = speed + north, east
        fdm.run_ic()

    def step(self, given: Numbers) -> None:
        fdm = self.fdm
        if given.keys() != self.names:
            self.check(given)
        if (air := [given[name] for name in AIR]) != self.air:
            self.air = air
            self.set_turbulence(given["turbulence"])
            for way in ("north", "east"):
                fdm[f"atmosphere/wind-{way}-fps"] = given[f"wind_{way}"] / FOOT
        inputs = {name: given[name] * given[f"{name}.gain"] for name in self.inputs}
        self.throttle += self.engine_share * (clamp(inputs["throttle"], 0, 1) - self.throttle)
        inputs["throttle"] = self.throttle
        self.move(inputs, FOOT * fdm["velocities/ve-fps"], given)
        for _ in range(self.steps):
            fdm.run()

    def readings(self) -> dict[str, float]:
        fdm, readings = self.fdm, self.common_readings()
        readings |= {name: value() * factor for name, value, factor in self.sources}
        readings["yaw"] = math.remainder(readings["yaw"], math.tau)
        # JSBSim's load factors are a step old; its forces are not.
        for axis in "xyz":
            force = fdm[f"forces/fb{axis}-total-lbs"]
            readings[f"a{axis}"] = FOOT * force / fdm["inertia/mass-slugs"]
        return readings
