"""The walking avatar, with its lighting, shadow and harness. They are computed here for all renderers."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from panda3d import core as p3d

from gaitloop.core.body import BodyState
from gaitloop.core.skeleton import DRIVES
from gaitloop.core.world import CEILING
from gaitloop.vr.graphics import textures
from gaitloop.vr.graphics.mesh import Polygons, as_bytes, layer, make_node, make_texture, reshape_node
from gaitloop.vr.scene import anatomy
from gaitloop.vr.scene.pose import BONES, bone_transforms

FULL_TORQUE = 60.0
"""N·m of the exoskeleton at which a motor's ring has turned from blue to red."""

_SKIN_BLEND = 0.05
"""Metres to each side of a joint over which the skin passes from one bone to the next."""
_SHADOW_SPAN, _SHADOW_PIXELS = 2.8, 64


FloorPose = tuple[float, float, float]
"""x, y and heading in the world."""
_Rod = tuple[str, tuple[float, ...], tuple[float, ...], float]
"""A bone, both ends and the radius."""


def _limbs() -> list[_Rod]:
    """The rods that cast the shadow."""
    rods: list[_Rod] = [
        ("trunk", (-0.03, 0, 0), (-0.03, 0, 0.45), 0.19),
        ("trunk", (0, 0, 0.6), (0, 0, 0.75), 0.1),
    ]
    for side, sign in (("left", 1), ("right", -1)):
        leg, arm = sign * (anatomy.HIP + 0.01), sign * anatomy.SHOULDER_SIDE
        rods += [
            (f"{side}_thigh", (0, leg, 0), (0, leg, anatomy.KNEE), 0.10),
            (f"{side}_shank", (0, leg, anatomy.KNEE), (0, leg, anatomy.ANKLE), 0.07),
            (f"{side}_foot", (-0.03, leg, anatomy.SOLE), (0.16, leg, anatomy.SOLE), 0.08),
            (f"{side}_forearm", (0, arm, anatomy.ELBOW + 0.15), (0, arm, anatomy.WRIST - 0.1), 0.05),
        ]
    return rods


class Avatar:
    def __init__(self, parent: p3d.NodePath, height: float) -> None:
        self._height = height
        meshes = anatomy.meshes()
        sizes = [len(mesh.points) for mesh in meshes]
        points = np.vstack([mesh.points for mesh in meshes])
        starts = np.cumsum([0, *sizes[:-1]])
        triangles = np.vstack([mesh.triangles + start for mesh, start in zip(meshes, starts, strict=True)])
        weights = np.hstack([_weights(mesh) for mesh in meshes])
        # Skinning is then one matrix product: (3, BONES * 4) by (BONES * 4, points).
        self._points, self._normals = (
            (weights[:, None] * np.vstack([vectors.T, np.full(len(points), last)]))
            .reshape(-1, len(points))
            .astype(np.float32)
            for vectors, last in ((points, 1.0), (_normals(points, triangles), 0.0))
        )
        self._surface = np.repeat([mesh.surface for mesh in meshes], sizes, axis=0).T.astype(np.float32)
        drives = np.repeat([mesh.drive for mesh in meshes], sizes)
        self._rings = [np.flatnonzero(drives == drive) for drive in DRIVES]
        self._lamps = np.flatnonzero(self._surface[3] == 0)
        self.root = parent.attach_new_node("avatar")
        self._skin = make_node(points, np.ones((len(points), 4)), np.zeros((len(points), 2)), triangles)
        self._skin.reparent_to(self.root)
        self._skin.node().set_bounds(p3d.OmniBoundingVolume())
        self._shadow = _Shadow(self.root)
        self._equipment = self.root.attach_new_node("equipment")

    def pose(self, body: BodyState, eye: NDArray, treadmill: FloorPose | None) -> None:
        """The root stands on the floor under the pelvis. `eye` is the camera's position in the world."""
        ground = np.array((*body.position[:2], 0.0))
        bones = bone_transforms(body, self._height)
        bones[:, :3, 3] -= ground
        stacked = bones[:, :3].transpose(1, 0, 2).reshape(3, -1).astype(np.float32)
        points, normals = stacked @ self._points, stacked @ self._normals
        # The skeleton has no toe joint: a toe that would go through the floor bends instead.
        np.maximum(points[2], 0.002, out=points[2])
        colours = self._lit(points, normals, eye - body.position)
        for ring, torque in zip(self._rings, () if body.torques is None else body.torques[1], strict=False):
            effort = min(abs(torque) / FULL_TORQUE, 1.0)
            colours[:3, ring] += effort * (np.array([[1.0], [0.25], [0.15]]) - colours[:3, ring])
        reshape_node(self._skin, points.T, colours.T)
        self._shadow.cast(bones)
        self._draw_equipment(body, bones, treadmill)

    def _lit(self, points: NDArray, normals: NDArray, to_eye: NDArray) -> NDArray:
        normals /= np.sqrt((normals * normals).sum(axis=0))
        view = _unit(to_eye)
        key = _unit(np.array((-view[1], view[0], 0)) * 0.6 + 0.55 * view + (0, 0, 0.85))
        facing, lit, mirrored = np.array([view, key, _unit(view + key)], np.float32) @ normals
        low = 0.80 + 0.20 * np.minimum(points[2], 1)
        diffuse = (0.44 + 0.14 * normals[2] + 0.62 * np.maximum(lit, 0)) * low
        rim = (1 - np.abs(facing)) ** 3 * (0.30 + 0.16 * normals[2])
        colours = np.ones_like(self._surface)
        colours[:3] = self._surface[:3] * diffuse + self._surface[3] * np.maximum(mirrored, 0.3) ** 18
        colours[:3] += np.array([[0.6], [0.85], [1.0]], np.float32) * rim
        colours[:3, self._lamps] = self._surface[:3, self._lamps]
        return colours

    def _draw_equipment(self, body: BodyState, bones: NDArray, treadmill: FloorPose | None) -> None:
        self._equipment.get_children().detach()
        solids = Polygons()
        ahead = np.array((math.cos(body.heading), math.sin(body.heading), 0.0))
        left, up = np.array((-ahead[1], ahead[0], 0.0)), np.array((0.0, 0.0, 1.0))
        if body.harness > 0:
            shoulders = [(bones[1] @ (-0.03, side, anatomy.SHOULDER + 0.04, 1))[:3] for side in (0.11, -0.11)]
            bar = (shoulders[0] + shoulders[1]) / 2 + 0.5 * up
            for shoulder, side in zip(shoulders, (0.19, -0.19), strict=True):
                _rod(solids, shoulder, bar + side * left, 0.014, textures.AMBER)
            _rod(solids, bar - 0.22 * left, bar + 0.22 * left, 0.018, (0.2, 0.22, 0.26))
            _rod(solids, bar, CEILING * up, 0.012, textures.AMBER)
            _rod(solids, (CEILING - 0.16) * up, CEILING * up, 0.09, (0.2, 0.22, 0.26))
        if treadmill:
            self._draw_treadmill(solids, body, treadmill)
        if solids.points:
            solids.attach(self._equipment).set_two_sided(True)

    def _draw_treadmill(self, solids: Polygons, body: BodyState, place: FloorPose) -> None:
        x, y, heading = place
        ahead = np.array((math.cos(heading), math.sin(heading), 0.0))
        left = np.array((-ahead[1], ahead[0], 0.0))
        middle = np.array((x - body.position[0], y - body.position[1], 0.0))
        belt, travelled = Polygons(), float(ahead @ (x, y, 0)) * 4 % 1
        places = ((-1.0, -0.5), (1.1, -0.5), (1.1, 0.5), (-1.0, 0.5))
        belt.add(
            [(middle + along * ahead + side * left).tolist() for along, side in places],
            [(0.5, travelled + 4 * (along + 1)) for along, _ in places],
        )
        layer(belt.attach(self._equipment, textures.belt()), 2)
        for side in (middle + 0.54 * left, middle - 0.54 * left):
            rail = [
                side + along * ahead + (0, 0, z) for along, z in ((-1, 0.02), (1.1, 0.02), (0.9, 1), (0.3, 1))
            ]
            for start, end in pairwise(rail):
                _rod(solids, start, end, 0.028, (0.75, 0.79, 0.85))


class _Shadow:
    """Sharp and dark at the feet, and softer the higher the limb that casts it."""

    def __init__(self, parent: p3d.NodePath) -> None:
        bones, starts, ends, radii = zip(*_limbs(), strict=True)
        self._bones = [BONES.index(bone) for bone in bones]
        self._ends = np.concatenate([np.stack([starts, ends], axis=2), np.ones((len(bones), 1, 2))], axis=1)
        self._radii = np.array(radii, np.float32)[:, None, None]
        self._grid = (
            (np.arange(_SHADOW_PIXELS, dtype=np.float32) + 0.5) / _SHADOW_PIXELS - 0.5
        ) * _SHADOW_SPAN
        self._pixels = np.tile(np.array((16, 8, 4, 0), np.uint8), (_SHADOW_PIXELS, _SHADOW_PIXELS, 1))
        self._texture = make_texture(self._pixels, mipmaps=False)
        self._texture.set_quality_level(p3d.Texture.QL_best)
        quad, half = Polygons(), _SHADOW_SPAN / 2
        quad.add([(-half, -half, 0), (half, -half, 0), (half, half, 0), (-half, half, 0)])
        layer(quad.attach(parent, self._texture), 5, translucent=True)

    def cast(self, bones: NDArray) -> None:
        ends = (bones[self._bones] @ self._ends).astype(np.float32)[..., None, None]
        x, y, z = ends[:, 0] + 0.22 * ends[:, 2], ends[:, 1] + 0.30 * ends[:, 2], np.maximum(ends[:, 2], 0)
        run_x, run_y = x[:, 1] - x[:, 0], y[:, 1] - y[:, 0]
        off_x, off_y = self._grid - x[:, 0], self._grid[:, None] - y[:, 0]
        along = np.clip((off_x * run_x + off_y * run_y) / (run_x**2 + run_y**2 + 1e-6), 0, 1)
        distance = np.sqrt((off_x - along * run_x) ** 2 + (off_y - along * run_y) ** 2)
        above = z[:, 0] + along * (z[:, 1] - z[:, 0])
        dark = np.clip(0.5 + (self._radii - distance) / (0.07 + 0.13 * above), 0, 1) * (
            0.72 / (1 + 0.5 * above)
        )
        self._pixels[1:-1, 1:-1, 3] = as_bytes(dark.max(axis=0))[1:-1, 1:-1]
        self._texture.set_ram_image(self._pixels.tobytes())


def _weights(mesh: anatomy.Mesh) -> NDArray:
    weights = np.zeros((len(BONES), len(mesh.points)))
    weights[BONES.index(mesh.bone)] = 1
    if mesh.upper:
        bone, level = mesh.upper
        share = np.clip(0.5 + (mesh.points[:, 2] - level) / (2 * _SKIN_BLEND), 0, 1)
        weights *= 1 - share
        weights[BONES.index(bone)] = share
    return weights


def _normals(points: NDArray, triangles: NDArray) -> NDArray:
    corners = points[triangles]
    faces = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals = np.zeros_like(points)
    np.add.at(normals, triangles, faces[:, None])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _unit(vector: NDArray) -> NDArray:
    return vector / max(float(np.linalg.norm(vector)), 1e-9)


def _rod(
    solids: Polygons, start: NDArray, end: NDArray, radius: float, colour: tuple[float, float, float]
) -> None:
    along = p3d.Vec3(*(end - start)).normalized()
    across = along.cross((0.6, 0.3, 0.74)).normalized() * radius
    spokes = [np.array(spoke) for spoke in (across, along.cross(across), -across, -along.cross(across))]
    for index, light in enumerate((1.0, 0.8, 0.65, 0.85)):
        one, other = spokes[index - 1], spokes[index]
        solids.add(
            [start + one, start + other, end + other, end + one], colour=[light * value for value in colour]
        )
