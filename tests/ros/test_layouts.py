"""The installed layouts for PlotJuggler and Foxglove name only what Regain publishes."""

import json
import re
from xml.etree import ElementTree

import pytest
from ament_index_python.packages import get_package_share_path
from conftest import TOPICS
from regain_msgs.msg import Authority, Finding, Status

LAYOUTS = get_package_share_path("regain") / "layouts"
TYPES = TOPICS | {"status": Status, "finding": Finding, "authority": Authority}


def type_at(path, separator):
    """Of the one value that /TOPIC, `separator`, FIELD and perhaps [INDEX] lead to."""
    topic, field, index = re.fullmatch(rf"/(\w+)[{separator}](\w+)(\[\d+\])?", path).groups()
    kind = TYPES[topic].get_fields_and_field_types()[field]
    assert kind.startswith("sequence<") == bool(index), path
    return kind.removeprefix("sequence<").removesuffix(">")


def test_plotjugglers_curves_are_numbers_in_the_messages():
    root = ElementTree.parse(LAYOUTS / "plotjuggler.xml").getroot()
    splitters = root.findall("tabbed_widget[@name='Main Window']/Tab/Container/DockSplitter")
    assert splitters
    for splitter in splitters:
        # PlotJuggler indexes by these without a check.
        assert int(splitter.get("count")) == len(splitter.get("sizes").split(";")) == len(splitter)
        for area in splitter:
            curves = area.findall("plot/curve")
            assert {type_at(curve.get("name"), "/") for curve in curves} == {"double"}


def test_foxgloves_panels_are_all_placed_and_name_fields_of_the_messages():
    layout = json.loads((LAYOUTS / "foxglove.json").read_text())

    def placed(tree):
        return [tree] if isinstance(tree, str) else placed(tree["first"]) + placed(tree["second"])

    assert sorted(placed(layout["layout"])) == sorted(layout["configById"])
    for name, panel in layout["configById"].items():
        types = {type_at(path["value"], ".") for path in panel.get("paths", ())}
        match name.split("!")[0]:
            case "Plot":
                assert types == {"double"}
            case "StateTransitions":
                assert types and types <= {"string", "boolean"}
            case "RawMessages":
                assert panel["topicPath"][1:] in TYPES
            case "DiagnosticSummary":
                assert panel["topicToRender"] == "/diagnostics"
            case other:
                pytest.fail(f"nothing checks a panel of type {other}")
