"""The person in the exoskeleton as a URDF file. Both physics engines load the same text."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.sim.model import anatomy, kinematic_tree as tree
from gaitloop.sim.model.anatomy import SEGMENTS, BodySegment
from gaitloop.sim.settings import BodySettings

_CONTACT_RADIUS = 0.003
_COLOURS = {"person": (0.75, 0.72, 0.68, 1), "exoskeleton": (0.95, 0.5, 0.1, 1)}


def urdf_text(settings: BodySettings | None = None) -> str:
    """The model for these settings. Each link's mass and inertia are the person's plus the device's."""
    settings = settings or BodySettings()
    robot = Element("robot", name="gaitloop_walker")
    for name, colour in _COLOURS.items():
        SubElement(SubElement(robot, "material", name=name), "color", rgba=_numbers(colour))
    for segment, mass, inertia in zip(
        SEGMENTS, anatomy.masses(settings), anatomy.inertias(settings), strict=True
    ):
        link = SubElement(robot, "link", name=segment.name)
        inertial = SubElement(link, "inertial")
        SubElement(inertial, "origin", xyz=_numbers(segment.centre, settings.height))
        SubElement(inertial, "mass", value=f"{mass:.6g}")
        moments = {name: f"{value:.6g}" for name, value in zip(("ixx", "iyy", "izz"), inertia, strict=True)}
        SubElement(inertial, "inertia", moments, ixy="0", ixz="0", iyz="0")
        if segment.solid:
            _add_shapes(link, segment, settings.height)
    offsets, efforts = tree.joint_offsets(settings.height), anatomy.torque_limits(settings).sum(axis=0)
    for index, name in enumerate(sk.JOINTS):
        frame = index + 1
        joint = SubElement(robot, "joint", name=name, type="revolute")
        SubElement(joint, "parent", link=SEGMENTS[tree.PARENT[frame]].name)
        SubElement(joint, "child", link=SEGMENTS[frame].name)
        SubElement(joint, "origin", xyz=_numbers(offsets[frame]))
        SubElement(joint, "axis", xyz=_numbers(np.eye(3)[tree.AXIS[frame]], tree.SIGN[frame]))
        values = (*anatomy.RANGES[index], efforts[index], anatomy.TOP_SPEEDS[index])
        names = ("lower", "upper", "effort", "velocity")
        SubElement(joint, "limit", {key: f"{value:.6g}" for key, value in zip(names, values, strict=True)})
    indent(robot)
    return f'<?xml version="1.0"?>\n{tostring(robot, encoding="unicode")}\n'


def _add_shapes(link: Element, segment: BodySegment, height: float) -> None:
    def add(role: str, centre: Iterable[float], *size: float, material: str = "person") -> None:
        shape = SubElement(link, role)
        SubElement(shape, "origin", xyz=_numbers(centre, height))
        kind, measure = ("box", "size") if len(size) == 3 else ("sphere", "radius")
        SubElement(SubElement(shape, "geometry"), kind, {measure: _numbers(size, height)})
        if role == "visual":
            SubElement(shape, "material", name=material)

    centre, size = segment.centre, segment.size
    if segment.name == "trunk":
        length = sk.SHOULDER_ABOVE_HIP - sk.WAIST_ABOVE_HIP + 0.02
        centre, size = (0, 0, length / 2), (size[0], size[1], length)
        for role in ("visual", "collision"):
            add(role, (0, 0, sk.HEAD_ABOVE_HIP - sk.WAIST_ABOVE_HIP), 0.06)
    add("visual", centre, *size)
    if segment.name.endswith("foot"):
        # Small spheres under heel and ball give exact contacts. The toes carry no load.
        for along in (-sk.HEEL_BEHIND_ANKLE, sk.BALL_AHEAD_OF_ANKLE):
            for across in (-sk.FOOT_WIDTH / 2, sk.FOOT_WIDTH / 2):
                add("collision", (along, across, _CONTACT_RADIUS - sk.ANKLE_HEIGHT), _CONTACT_RADIUS)
    else:
        add("collision", centre, *size)
    if segment.name == "pelvis":
        add("visual", (-0.06, 0, 0.02), 0.04, 0.2, 0.09, material="exoskeleton")
    elif segment.device:
        outside = (size[1] / 2 + 0.008) * (1 if segment.name.startswith("left") else -1)
        strut = (size[0] if segment.name.endswith("foot") else 0.025, 0.014, size[2])
        add("visual", (centre[0], outside, centre[2]), *strut, material="exoskeleton")


def _numbers(values: Iterable[float], scale: float = 1.0) -> str:
    return " ".join(f"{value * scale + 0.0:.6g}" for value in values)
