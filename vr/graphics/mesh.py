"""Triangles and textures as NumPy arrays, and their conversion for Panda3D."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from panda3d import core as p3d


def _vertex_format() -> p3d.GeomVertexFormat:
    layout = p3d.GeomVertexFormat()
    for column in (
        ("vertex", 3, p3d.Geom.NT_float32, p3d.Geom.C_point),
        ("color", 4, p3d.Geom.NT_uint8, p3d.Geom.C_color),
        ("texcoord", 2, p3d.Geom.NT_float32, p3d.Geom.C_texcoord),
    ):
        layout.add_array(p3d.GeomVertexArrayFormat(*column))
    return p3d.GeomVertexFormat.register_format(layout)


_FORMAT = _vertex_format()
SQUARE = ((0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0))


def as_bytes(shares: ArrayLike) -> NDArray[np.uint8]:
    return (np.clip(shares, 0, 1) * 255 + 0.5).astype(np.uint8)


def make_node(points: ArrayLike, colours: ArrayLike, uvs: ArrayLike, triangles: ArrayLike) -> p3d.NodePath:
    """Triangles that face the side from which they run anticlockwise. Colours are RGBA, 0 to 1."""
    data = p3d.GeomVertexData("mesh", _FORMAT, p3d.Geom.UH_dynamic)
    _write(data, np.asarray(points, np.float32), as_bytes(colours), np.asarray(uvs, np.float32))
    primitive = p3d.GeomTriangles(p3d.Geom.UH_static)
    primitive.set_index_type(p3d.Geom.NT_uint32)
    primitive.modify_vertices().modify_handle().set_data(np.asarray(triangles, np.uint32).tobytes())
    geom = p3d.Geom(data)
    geom.add_primitive(primitive)
    node = p3d.GeomNode("mesh")
    node.add_geom(geom, p3d.RenderState.make(p3d.ColorAttrib.make_vertex()))
    return p3d.NodePath(node)


def reshape_node(node: p3d.NodePath, points: NDArray, colours: NDArray) -> None:
    _write(node.node().modify_geom(0).modify_vertex_data(), points.astype(np.float32), as_bytes(colours))


def _write(data: p3d.GeomVertexData, *columns: NDArray) -> None:
    for index, column in enumerate(columns):
        data.modify_array_handle(index).set_data(column.tobytes())


@dataclass
class Polygons:
    """Flat convex faces that share one texture."""

    points: list[Sequence[float]] = field(default_factory=list)
    colours: list[Sequence[float]] = field(default_factory=list)
    uvs: list[Sequence[float]] = field(default_factory=list)
    triangles: list[tuple[int, int, int]] = field(default_factory=list)

    def add(
        self,
        corners: Sequence[Sequence[float]],
        uvs: Sequence[Sequence[float]] = SQUARE,
        colour: Sequence[float] = (1.0, 1.0, 1.0),
        alpha: float = 1.0,
    ) -> None:
        first = len(self.points)
        self.points += corners
        self.uvs += uvs
        self.colours += [(*colour, alpha)] * len(corners)
        self.triangles += [(first, first + i, first + i + 1) for i in range(1, len(corners) - 1)]

    def attach(self, parent: p3d.NodePath, texture: p3d.Texture | None = None) -> p3d.NodePath:
        node = make_node(self.points, self.colours, self.uvs, self.triangles)
        node.reparent_to(parent)
        if texture is not None:
            node.set_texture(texture)
        return node


def make_texture(pixels: NDArray, mipmaps: bool = True) -> p3d.Texture:
    """From (rows, columns, RGB or RGBA), bottom row first. The software renderer needs powers of two."""
    texture = p3d.Texture()
    rows, columns, depth = pixels.shape
    kind = p3d.Texture.F_rgba if depth == 4 else p3d.Texture.F_rgb
    texture.setup_2d_texture(columns, rows, p3d.Texture.T_unsigned_byte, kind)
    texture.set_ram_image_as(as_bytes(pixels).tobytes(), "RGBA"[:depth])
    texture.set_magfilter(p3d.SamplerState.FT_linear)
    texture.set_minfilter(
        p3d.SamplerState.FT_linear_mipmap_nearest if mipmaps else p3d.SamplerState.FT_linear
    )
    texture.set_anisotropic_degree(8)
    return texture


def layer(node: p3d.NodePath, order: int, translucent: bool = False) -> p3d.NodePath:
    """Draw a floor or ceiling layer before all solids, in this order, to avoid z-fighting."""
    node.set_bin("background", order)
    node.set_depth_test(False)
    node.set_depth_write(False)
    if translucent:
        node.set_transparency(p3d.TransparencyAttrib.M_alpha)
    return node
