"""The shape of the person and the exoskeleton, standing straight, in metres at a stature of `STATURE`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gaitloop.core import skeleton
from gaitloop.core.recording import Array

STATURE = 1.75
HIP = STATURE * skeleton.HIP_HALF_WIDTH
KNEE = -STATURE * skeleton.THIGH
ANKLE = KNEE - STATURE * skeleton.SHANK
SOLE = -STATURE * skeleton.HIP_HEIGHT
WAIST = STATURE * skeleton.WAIST_ABOVE_HIP
SHOULDER = STATURE * skeleton.SHOULDER_ABOVE_HIP
SHOULDER_SIDE = STATURE * skeleton.SHOULDER_HALF_WIDTH
ELBOW = SHOULDER - STATURE * skeleton.UPPER_ARM
WRIST = ELBOW - STATURE * skeleton.FOREARM
HEAD = STATURE * skeleton.HEAD_ABOVE_HIP

Surface = tuple[float, float, float, float]
"""Red, green, blue and gloss."""
_SKIN = (0.78, 0.56, 0.43, 0.10)
_HAIR = (0.17, 0.11, 0.08, 0.10)
_SHIRT = (0.08, 0.52, 0.58, 0.06)
_TIGHTS = (0.13, 0.16, 0.25, 0.14)
_WHITE = (0.93, 0.94, 0.96, 0.35)
_ORANGE = (1.00, 0.50, 0.10, 0.45)
_CARBON = (0.11, 0.12, 0.14, 0.40)
_STEEL = (0.62, 0.66, 0.72, 0.60)
_CAP = (0.16, 0.26, 0.62, 0.10)
_LIGHT = (0.40, 0.95, 1.00, 0.0)

_X, _Y, _Z = (1, 2, 0), (2, 0, 1), (0, 1, 2)
"""For a tube along each axis: the two axes of its sections, then that axis."""


@dataclass(frozen=True)
class Mesh:
    points: Array
    triangles: NDArray[np.int_]
    surface: Surface
    bone: str
    upper: tuple[str, float] | None = None
    """A second bone, and the height above which the skin follows it."""
    drive: str = ""
    """The exoskeleton's joint whose torque lights this mesh."""


def meshes() -> list[Mesh]:
    limbs = [*_leg(), *_arm(), *_exoskeleton_leg(), *_paired_details()]
    sided = [_on_side(mesh, side) for mesh in limbs for side in ("left", "right")]
    return [*_trunk(), *_head(), *_backpack(), *sided]


def _on_side(mesh: Mesh, side: str) -> Mesh:
    def named(name: str) -> str:
        return name if name in ("", "pelvis", "trunk") else f"{side}_{name}"

    upper = mesh.upper and (named(mesh.upper[0]), mesh.upper[1])
    mesh = replace(mesh, bone=named(mesh.bone), upper=upper, drive=named(mesh.drive))
    if side == "left":
        return mesh
    return replace(mesh, points=mesh.points * (1, -1, 1), triangles=mesh.triangles[:, ::-1])


def _tube(
    sections: Sequence[Sequence[float]] | Array,
    axes: tuple[int, int, int] = _Z,
    sides: int = 14,
    squareness: float = 2.0,
    smooth: bool = True,
) -> tuple[Array, NDArray[np.int_]]:
    """A closed surface through rising sections: (position on the axis, centre, centre, radius, radius)."""
    rows = np.array(sections, float)
    if smooth:
        padded = np.vstack([2 * rows[0] - rows[1], rows, 2 * rows[-1] - rows[-2]])
        between = (9 * (padded[1:-2] + padded[2:-1]) - padded[:-3] - padded[3:]) / 16
        between[:, 0] = (rows[:-1, 0] + rows[1:, 0]) / 2
        rows = np.insert(rows, range(1, len(rows)), between, axis=0)
    closed = (1, 1, 1, 1e-3, 1e-3)
    rows = np.vstack([rows[0] * closed, rows, rows[-1] * closed])
    angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    points = np.empty((len(rows), sides, 3))
    for index, wave in enumerate((np.cos(angles), np.sin(angles))):
        outline = np.sign(wave) * np.abs(wave) ** (2 / squareness)
        points[..., axes[index]] = rows[:, [1 + index]] + rows[:, [3 + index]] * outline
    points[..., axes[2]] = rows[:, [0]]
    here = np.arange(len(rows) * sides).reshape(-1, sides)
    beside = np.roll(here, -1, axis=1)
    triangles = np.stack([here[:-1], beside[:-1], beside[1:], here[:-1], beside[1:], here[1:]], axis=-1)
    return points.reshape(-1, 3), triangles.reshape(-1, 3)


def _ball(centre: Sequence[float], radii: Sequence[float], sides: int = 8) -> tuple[Array, NDArray[np.int_]]:
    rise = np.linspace(-1.25, 1.25, sides // 2 + 1)
    x, y, z = centre
    rows = [(z + radii[2] * np.sin(a), x, y, radii[0] * np.cos(a), radii[1] * np.cos(a)) for a in rise]
    return _tube(rows, sides=sides, smooth=False)


def _block(
    low: Sequence[float], high: Sequence[float], axes: tuple[int, int, int] = _Z, squareness: float = 5.0
) -> tuple[Array, NDArray[np.int_]]:
    """A rod with bevelled ends, between two sections."""
    bevel = min(0.008, (high[0] - low[0]) / 3, min(low[3:]) / 2)
    rows = np.array([low, low, high, high], float)
    rows[:, 0] += (0, bevel, -bevel, 0)
    rows[[0, 3], 3:] -= bevel
    return _tube(rows, axes, 12 if squareness > 2.5 else 16, squareness, smooth=False)


def _trunk() -> Iterator[Mesh]:
    hips = [
        (-0.10, -0.005, 0, 0.04, 0.05),
        (-0.055, -0.014, 0, 0.103, 0.152),
        (0.02, -0.014, 0, 0.112, 0.165),
    ]
    yield Mesh(*_tube([*hips, (0.11, 0, 0, 0.095, 0.145)], sides=18, squareness=2.3), _TIGHTS, "pelvis")
    chest = [
        (0.08, 0.0, 0, 0.102, 0.152),
        (0.19, 0.006, 0, 0.095, 0.138),
        (0.30, 0.008, 0, 0.108, 0.155),
        (0.40, 0.008, 0, 0.118, 0.172),
        (0.48, -0.004, 0, 0.098, 0.186),
        (0.53, -0.012, 0, 0.070, 0.160),
        (0.572, -0.014, 0, 0.052, 0.062),
    ]
    yield Mesh(*_tube(chest, sides=20, squareness=2.3), _SHIRT, "pelvis", ("trunk", WAIST + 0.06))
    belt = _block((0.055, -0.008, 0, 0.122, 0.176), (0.125, -0.004, 0, 0.114, 0.166), squareness=2.5)
    yield Mesh(*belt, _CARBON, "pelvis")


def _head() -> Iterator[Mesh]:
    neck = [(0.55, -0.014, 0, 0.054, 0.056), (0.60, -0.004, 0, 0.047, 0.047), (0.67, 0.004, 0, 0.052, 0.052)]
    yield Mesh(*_tube(neck), _SKIN, "trunk")
    face = [
        (HEAD - 0.112, 0.066, 0, 0.020, 0.022),
        (HEAD - 0.085, 0.044, 0, 0.054, 0.050),
        (HEAD - 0.04, 0.020, 0, 0.082, 0.066),
        (HEAD + 0.01, 0.009, 0, 0.092, 0.073),
        (HEAD + 0.05, 0.008, 0, 0.090, 0.070),
    ]
    yield Mesh(*_tube(face, sides=16), _SKIN, "trunk")
    yield Mesh(*_ball((0.101, 0, HEAD - 0.022), (0.018, 0.013, 0.026)), _SKIN, "trunk")
    yield Mesh(*_ball((0.092, 0, HEAD - 0.066), (0.010, 0.021, 0.005)), (0.62, 0.36, 0.31, 0.1), "trunk")
    yield Mesh(*_ball((-0.028, 0, HEAD - 0.005), (0.064, 0.069, 0.066), 14), _HAIR, "trunk")

    radii, centre = np.array((0.102, 0.082, 0.088)), np.array((0.004, 0, HEAD + 0.026))
    cos, sin = np.cos(0.26), np.sin(0.26)
    tipped_back = np.array([(cos, 0, sin), (0, 1, 0), (-sin, 0, cos)])
    dome = [(np.sin(rise), 0, 0, np.cos(rise), np.cos(rise)) for rise in np.linspace(-0.1, 1.4, 7)]
    points, triangles = _tube(dome, sides=18, smooth=False)
    yield Mesh((points * radii) @ tipped_back + centre, triangles, _CAP, "trunk")
    for rise, count in ((0.16, 12), (0.62, 10), (1.08, 5), (np.pi / 2, 1)):
        for turn in np.arange(count) * 2 * np.pi / count:
            direction = np.array((np.cos(rise) * np.cos(turn), np.cos(rise) * np.sin(turn), np.sin(rise)))
            yield Mesh(*_ball((direction * radii) @ tipped_back + centre, (0.009,) * 3, 5), _WHITE, "trunk")


def _paired_details() -> Iterator[Mesh]:
    yield Mesh(*_ball((0.004, 0.073, HEAD - 0.016), (0.015, 0.008, 0.027)), _SKIN, "trunk")
    yield Mesh(*_ball((0.089, 0.031, HEAD + 0.002), (0.006, 0.011, 0.006), 6), _HAIR, "trunk")
    yield Mesh(*_ball((0.089, 0.032, HEAD + 0.021), (0.007, 0.018, 0.004), 6), _HAIR, "trunk")
    arch = [(-0.135, 0.43), (-0.085, 0.512), (-0.02, 0.556), (0.04, 0.538), (0.092, 0.47), (0.118, 0.39)]
    strap = _tube([(x, 0.098, z, 0.022, 0.014) for x, z in arch], _X, 8, 4.0)
    yield Mesh(*strap, _CARBON, "trunk")
    front = [
        (0.12, 0.092, 0.07, 0.007, 0.02),
        (0.28, 0.098, 0.085, 0.008, 0.02),
        (0.41, 0.112, 0.098, 0.008, 0.022),
    ]
    yield Mesh(*_tube(front, sides=8, squareness=4.0), _CARBON, "pelvis", ("trunk", WAIST + 0.06))


def _leg() -> Iterator[Mesh]:
    leg = [
        (ANKLE + 0.01, 0.0, HIP, 0.036, 0.030),
        (ANKLE + 0.10, -0.002, HIP, 0.036, 0.032),
        (KNEE - 0.15, -0.016, HIP, 0.059, 0.053),
        (KNEE - 0.06, -0.005, HIP, 0.053, 0.050),
        (KNEE, 0.003, HIP, 0.056, 0.052),
        (KNEE + 0.07, 0.004, HIP, 0.060, 0.056),
    ]
    thigh = (KNEE + 0.20, 0.006, HIP, 0.078, 0.071)
    yield Mesh(*_tube([*leg, thigh]), _TIGHTS, "shank", ("thigh", KNEE))
    top = [
        thigh,
        (-0.11, 0.0, HIP, 0.090, 0.080),
        (-0.02, -0.012, HIP, 0.098, 0.080),
        (0.06, -0.005, 0.08, 0.07, 0.06),
    ]
    yield Mesh(*_tube([leg[-1], *top]), _TIGHTS, "thigh", ("pelvis", -0.01))
    heel, toe = -STATURE * skeleton.HEEL_BEHIND_ANKLE, STATURE * skeleton.TOE_AHEAD_OF_ANKLE
    outline = [(heel, 0.022, 0.030), (heel + 0.02, 0.037, 0.048), (0.03, 0.042, 0.050), (0.09, 0.047, 0.033)]
    outline += [(0.16, 0.047, 0.022), (toe, 0.024, 0.012)]
    shoe = [(x, HIP, SOLE + 0.012 + tall, wide, tall) for x, wide, tall in outline]
    yield Mesh(*_tube(shoe, _X, 12, 2.8), _WHITE, "foot")
    sole = [(1.03 * x, HIP, SOLE + 0.011, wide + 0.005, 0.011) for x, wide, _ in outline]
    yield Mesh(*_tube(sole, _X, 8, 5.0), _CARBON, "foot")


def _arm() -> Iterator[Mesh]:
    y = SHOULDER_SIDE
    sleeve = [
        (SHOULDER - 0.17, -0.002, y, 0.050, 0.045),
        (SHOULDER - 0.08, -0.004, y - 0.002, 0.056, 0.050),
        (SHOULDER - 0.015, -0.006, y - 0.012, 0.058, 0.054),
        (SHOULDER + 0.022, -0.008, y - 0.028, 0.044, 0.046),
        (SHOULDER + 0.036, -0.010, y - 0.046, 0.020, 0.024),
    ]
    yield Mesh(*_tube(sleeve), _SHIRT, "arm", ("trunk", SHOULDER + 0.02))
    arm = [
        (WRIST - 0.01, 0, y, 0.027, 0.019),
        (WRIST + 0.06, 0, y, 0.028, 0.023),
        (ELBOW - 0.07, 0, y, 0.041, 0.037),
        (ELBOW, -0.002, y, 0.037, 0.036),
        (ELBOW + 0.08, 0, y, 0.044, 0.038),
        (SHOULDER - 0.14, -0.002, y, 0.045, 0.040),
    ]
    yield Mesh(*_tube(arm, sides=12), _SKIN, "forearm", ("arm", ELBOW))
    hand = [
        (WRIST - 0.160, 0.004, y - 0.026, 0.018, 0.007),
        (WRIST - 0.125, 0.003, y - 0.007, 0.036, 0.012),
        (WRIST - 0.07, 0.003, y + 0.003, 0.041, 0.016),
        (WRIST + 0.005, 0, y, 0.026, 0.019),
    ]
    yield Mesh(*_tube(hand, sides=10), _SKIN, "forearm")
    thumb = [(WRIST - 0.105, 0.052, y - 0.02, 0.007, 0.007), (WRIST - 0.06, 0.042, y - 0.012, 0.013, 0.012)]
    yield Mesh(*_tube([*thumb, (WRIST - 0.015, 0.014, y - 0.004, 0.014, 0.013)], sides=6), _SKIN, "forearm")


def _exoskeleton_leg() -> Iterator[Mesh]:
    """One leg of the exoskeleton: three motors, the struts between them, and their cuffs."""
    for drive, bone, z, y, radius in (
        ("hip", "thigh", 0.0, 0.178, 0.068),
        ("knee", "shank", KNEE, 0.146, 0.060),
        ("ankle", "foot", ANKLE, 0.130, 0.044),
    ):
        for start, end, share, surface in (
            (0.0, 0.044, 1.0, _CARBON),
            (0.036, 0.049, 0.80, _LIGHT),
            (0.036, 0.055, 0.58, _STEEL),
        ):
            face = (z, 0.0, share * radius, share * radius)
            disc = _block((y + start, *face), (y + end, *face), _Y, 2.0)
            yield Mesh(*disc, surface, bone, drive=drive if surface is _LIGHT else "")
    yield Mesh(
        *_block((KNEE + 0.04, 0, 0.168, 0.028, 0.015), (-0.04, 0, 0.198, 0.042, 0.017)), _ORANGE, "thigh"
    )
    yield Mesh(
        *_block((KNEE + 0.12, 0, 0.184, 0.014, 0.011), (-0.12, 0, 0.203, 0.022, 0.013)), _WHITE, "thigh"
    )
    yield Mesh(
        *_block((ANKLE + 0.03, 0, 0.150, 0.020, 0.013), (KNEE - 0.04, 0, 0.167, 0.032, 0.015)),
        _ORANGE,
        "shank",
    )
    for bone, z, x, deep, wide in (
        ("thigh", KNEE + 0.17, 0.006, 0.084, 0.082),
        ("shank", KNEE - 0.17, -0.014, 0.066, 0.065),
        ("shank", ANKLE + 0.08, -0.002, 0.044, 0.048),
    ):
        section = (x, HIP + 0.006, deep, wide)
        yield Mesh(*_block((z, *section), (z + 0.055, *section), squareness=2.0), _WHITE, bone)
    yield Mesh(
        *_block((SOLE + 0.002, 0.02, 0.142, 0.06, 0.009), (ANKLE, 0, 0.142, 0.025, 0.009)), _ORANGE, "foot"
    )
    yoke = [
        (-0.165, 0.06, 0.10, 0.05, 0.028),
        (-0.135, 0.125, 0.10, 0.055, 0.03),
        (-0.08, 0.176, 0.08, 0.024, 0.034),
    ]
    yield Mesh(*_tube([*yoke, (0.02, 0.190, 0.045, 0.016, 0.04)], _X, 10, 4.0), _ORANGE, "pelvis")


def _backpack() -> Iterator[Mesh]:
    yield Mesh(*_block((0.05, -0.145, 0, 0.04, 0.085), (0.22, -0.125, 0, 0.03, 0.05)), _CARBON, "pelvis")
    case = [(0.185, -0.14, 0, 0.03, 0.07), (0.21, -0.145, 0, 0.05, 0.098), (0.42, -0.152, 0, 0.054, 0.122)]
    case += [(0.465, -0.14, 0, 0.04, 0.105), (0.478, -0.13, 0, 0.02, 0.08)]
    yield Mesh(*_tube(case, sides=20, squareness=4.5, smooth=False), _WHITE, "trunk")
    yield Mesh(*_block((0.235, -0.193, 0, 0.012, 0.05), (0.41, -0.202, 0, 0.012, 0.066)), _CARBON, "trunk")
    for z in (0.27, 0.315, 0.36):
        bar = (-0.204 - 0.05 * (z - 0.27), 0, 0.007, 0.036)
        yield Mesh(*_block((z, *bar), (z + 0.018, *bar)), _LIGHT, "trunk")
    cable = [(0.47, -0.13), (0.55, -0.115), (0.63, -0.092), (HEAD + 0.01, -0.092)]
    yield Mesh(*_tube([(z, x, 0, 0.006, 0.011) for z, x in cable], sides=6), _STEEL, "trunk")
