"""An airframe of Regain's, written as a JSBSim aircraft, with the trim and modes that JSBSim gives.

The aerodynamics are the textbook's: linear in alpha and beta, with no stall. The axes, the rigid
body, the earth and the air are JSBSim's.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[2] / "sim" / "jsbsim"))
from whole_aircraft import PITCHING, WholeAircraft

MIRROR = np.array([1, -1, 1, -1, 1, -1])
# The columns of a row: JSBSim's axis and frame, and the reference length.
AXES = [
    ("X", "STABILITY", []),
    ("Y", "STABILITY", []),
    ("Z", "STABILITY", []),
    ("ROLL", "BODY", ["metrics/bw-ft"]),
    ("PITCH", "BODY", ["metrics/cbarw-ft"]),
    ("YAW", "BODY", ["metrics/bw-ft"]),
]
FACTORS = {
    "zero": [],
    "alpha": ["aero/alpha-rad"],
    "beta": ["aero/beta-rad"],
    "p": ["velocities/p-aero-rad_sec", "aero/bi2vel"],
    "q": ["velocities/q-aero-rad_sec", "aero/ci2vel"],
    "r": ["velocities/r-aero-rad_sec", "aero/bi2vel"],
}


def product(number, names):
    properties = "".join(f"<p>{name}</p>" for name in names)
    return f"<product><v>{number}</v>{properties}</product>" if names else f"<v>{number}</v>"


def surfaces(airframe):
    """The row of each surface, by its property."""
    aileron = np.array(airframe["aileron"])
    rows = {"AilL": aileron, "AilR": aileron * MIRROR}
    if airframe["layout"] == "conventional":
        rows |= {"Elev": airframe["elevator"], "Rud": airframe["rudder"]}
    if airframe["layout"] == "v-tail":
        left = np.add(airframe["elevator"], [0, *airframe["rudder"][1:]]) / 2
        rows |= {"RudevL": left, "RudevR": left * MIRROR}
    return {f"fcs/pos{name}_rad": row for name, row in rows.items()}


def aerodynamics(airframe):
    lift = product(airframe["zero"][2], []) + product(airframe["alpha"][2], FACTORS["alpha"])
    text = f"<function name='aero/wing-lift'><sum>{lift}</sum></function>"
    for column, (axis, frame, length) in enumerate(AXES):
        terms = [product(airframe[row][column], names) for row, names in FACTORS.items()]
        moved = [product(row[column], [name]) for name, row in surfaces(airframe).items()]
        if axis == "X":
            moved = [f"<abs>{term}</abs>" for term in moved]
            terms.append(product(airframe.get("induced_drag", 0), 2 * ["aero/wing-lift"]))
            terms.append(product(airframe.get("slip_drag", 0), 2 * FACTORS["beta"]))
        scale = "".join(f"<p>{name}</p>" for name in ["aero/qbar-area", *length])
        text += (
            f"<axis name='{axis}' frame='{frame}'><function name='aero/{axis}'><product>{scale}"
            f"<sum>{''.join(terms + moved)}</sum></product></function></axis>"
        )
    return text


def write(airframe, folder):
    """Writes the aircraft `twin` in `folder`."""
    inertia = zip(["ixx", "iyy", "izz", "ixz"], airframe["inertia"], strict=True)
    origin = "<x>0</x><y>0</y><z>0</z>"
    (folder / "twin").mkdir()
    (folder / "twin" / "twin.xml").write_text(f"""<fdm_config>
      <metrics>
        <wingarea unit="M2">{airframe["area"]}</wingarea>
        <wingspan unit="M">{airframe["span"]}</wingspan>
        <chord unit="M">{airframe["chord"]}</chord>
        <location name="AERORP" unit="M">{origin}</location>
      </metrics>
      <mass_balance negated_crossproduct_inertia="false">
        {"".join(f'<{name} unit="KG*M2">{value}</{name}>' for name, value in inertia)}
        <emptywt unit="KG">{airframe["mass"]}</emptywt>
        <location name="CG" unit="M">{origin}</location>
      </mass_balance>
      <aerodynamics>{aerodynamics(airframe)}</aerodynamics>
    </fdm_config>""")


def trim_and_modes(airframe, scratch):
    """Of the twin in REGAIN_AIRCRAFT, at sea level."""
    given = {name: airframe[name] for name in ["airspeed", "thrust", "top_speed"]}
    given |= dict.fromkeys(["height", "turbulence", "wind_north", "wind_east"], 0.0)
    aircraft = WholeAircraft("twin", 0.02, 1, given, scratch)
    fdm = aircraft.fdm
    elevator = next(x for name, x in aircraft.trim.items() if name.endswith(PITCHING))
    trim = {"alpha": fdm["aero/alpha-rad"], "elevator": elevator}

    # The attitude comes first, since setting it turns the velocity.
    states = [
        "phi-rad",
        "theta-rad",
        *(f"{x}-fps" for x in "uvw"),
        *(f"{x}-rad_sec" for x in "pqr"),
    ]
    rates = [f"velocities/{x}dot-rad_sec" for x in ["phi", "theta"]]
    rates += [f"accelerations/{x}dot-ft_sec2" for x in "uvw"]
    rates += [f"accelerations/{x}dot-rad_sec2" for x in "pqr"]

    def change(state):
        for name, value in zip(states, state, strict=True):
            fdm[f"ic/{name}"] = value
        fdm.run_ic()
        aircraft.move(aircraft.trim, aircraft.readings()["airspeed"], given)
        fdm.run_ic()
        return np.array([fdm[name] for name in rates])

    level, step = np.array([fdm[f"ic/{name}"] for name in states]), 1e-4
    columns = [(change(level + by) - change(level - by)) / (2 * step) for by in step * np.eye(8)]
    return trim | {"throttle": aircraft.trim["throttle"]}, modes(np.transpose(columns))


def modes(a):
    """The poles by name. A mode that oscillates is given by its upper pole."""

    def poles(states):
        found = np.linalg.eigvals(a[np.ix_(states, states)]).astype(complex)
        return sorted((pole for pole in found if pole.imag >= 0), key=abs)

    phugoid, short_period = poles([1, 2, 4, 6])
    spiral, roll, dutch_roll = sorted(poles([0, 3, 5, 7]), key=lambda pole: pole.imag > 0)
    return {
        "short period": short_period,
        "phugoid": phugoid,
        "Dutch roll": dutch_roll,
        "roll": roll,
        "spiral": spiral,
    }
