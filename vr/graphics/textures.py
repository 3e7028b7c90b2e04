"""The corridor's textures. Light, shade and reflections are part of them, so all renderers agree."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray
from panda3d import core as p3d

from gaitloop.vr.graphics.mesh import make_texture

BAY = 2.4
"""Metres after which the pattern repeats."""
WALL_SPAN = 3.2
"""Metres of wall from floor to ceiling, along its slopes."""
HAZE = (0.60, 0.73, 0.85)
GLOW = (0.35, 0.85, 1.0)
AMBER = (1.0, 0.62, 0.15)

_LAMP = (1.0, 0.99, 0.96)
_PANEL = (0.80, 0.84, 0.89)
_TRIM = (0.15, 0.19, 0.26)
_FLOOR = (0.27, 0.32, 0.40)


class _Bitmap:
    """A picture of `width` by `height` metres. x runs from its middle and y from its bottom."""

    def __init__(self, width: float, height: float, colour: Sequence[float], pixels: int = 512) -> None:
        shares = (np.arange(pixels, dtype=np.float32) + 0.5) / pixels
        self.x, self.y = (shares[None, :] - 0.5) * width, shares[:, None] * height
        self.rgb = np.tile(np.array(colour, np.float32)[:, None, None], (1, pixels, pixels))
        self._pixel = max(width, height) / pixels

    def box(self, x: float, y: float, width: float, height: float, radius: float = 0.0) -> NDArray:
        """Each pixel's distance from a rounded box and from its mirror image, negative inside."""
        across = np.abs(np.abs(self.x) - x) - width / 2 + radius
        up = np.abs(self.y - y) - height / 2 + radius
        outside = np.sqrt(np.maximum(across, 0) ** 2 + np.maximum(up, 0) ** 2)
        return outside + np.minimum(np.maximum(across, up), 0) - radius

    def blend(self, share: NDArray, colour: Sequence[float]) -> None:
        self.rgb += share * (np.array(colour, np.float32)[:, None, None] - self.rgb)

    def fill(self, distance: NDArray, colour: Sequence[float], opacity: float = 1.0) -> None:
        self.blend(opacity * np.clip(0.5 - distance / (1.5 * self._pixel), 0, 1), colour)

    def halo(self, distance: NDArray, colour: Sequence[float], reach: float, opacity: float) -> None:
        self.blend(opacity * np.exp(-np.minimum(np.maximum(distance, 0) / reach, 20)), colour)

    def plate(self, distance: NDArray, colour: Sequence[float]) -> None:
        self.halo(distance, (0.05, 0.07, 0.11), 0.014, 0.6)
        self.fill(distance, [min(1.12 * part, 1) for part in colour])
        self.fill(distance + 0.012, colour)

    def lamp(self, distance: NDArray, colour: Sequence[float], reach: float) -> None:
        self.halo(distance, colour, reach, 0.55)
        self.fill(distance, (np.add(colour, _LAMP) / 2).tolist())

    def shade(self, light: NDArray) -> None:
        self.rgb *= light

    def texture(self, alpha: NDArray | None = None) -> p3d.Texture:
        planes = self.rgb if alpha is None else np.concatenate([self.rgb, alpha[None]])
        return make_texture(np.moveaxis(planes, 0, -1))


@cache
def wall() -> p3d.Texture:
    image = _Bitmap(BAY, WALL_SPAN, (0.58, 0.64, 0.72))
    image.fill(image.y - 0.36, _TRIM)
    image.plate(image.box(0.53, 0.70, 1.02, 0.54, 0.05), (0.68, 0.73, 0.80))
    for height in (0.56, 0.62, 0.68):
        image.fill(image.box(0.72, height, 0.42, 0.022, 0.011), _TRIM, 0.7)
    image.fill(image.box(0, 1.05, BAY, 0.07), (0.16, 0.36, 0.56))
    image.plate(image.box(0, 1.73, 2.08, 1.20, 0.07), _PANEL)
    image.plate(image.box(0.53, 2.66, 1.02, 0.50, 0.05), (0.72, 0.77, 0.84))
    image.fill(3.0 - image.y, _TRIM)
    window = image.box(0, 1.80, 1.50, 0.58, 0.22)
    image.plate(window - 0.06, (0.47, 0.54, 0.63))
    image.fill(image.box(0.80, 1.27, 0.20, 0.03, 0.015), AMBER)
    light = np.exp(-((image.x / 0.95) ** 2) - ((image.y - 2.1) / 1.5) ** 2)
    image.shade(
        (0.76 + 0.34 * light) * (1 - 0.45 * np.exp((np.abs(image.x) - BAY / 2 + 0.1) / 0.10).clip(0, 1))
    )
    image.fill(window, (0.03, 0.06, 0.15))
    image.blend((window < 0) * 0.6 * np.exp(-(((image.y - 1.5) / 0.25) ** 2)), (0.12, 0.30, 0.58))
    stars = np.random.default_rng(3).random(window.shape, np.float32)
    image.blend((window < -0.02) * np.clip((stars - 0.994) / 0.006, 0, 1) ** 2, _LAMP)
    image.lamp(image.box(0, 0.22, 1.8, 0.035, 0.017), GLOW, 0.09)
    image.lamp(image.box(0, 2.42, 1.8, 0.05, 0.025), _LAMP, 0.10)
    return image.texture()


@cache
def floor() -> p3d.Texture:
    """One bay of a hall. The image's x runs across it."""
    image = _Bitmap(3.0, BAY, (0.19, 0.23, 0.30))
    for along in (0.6, 1.8):
        image.plate(image.box(0, along, 1.56, 1.17, 0.05), (0.40, 0.46, 0.54))
    image.plate(image.box(1.18, 1.2, 0.62, 2.30, 0.04), _FLOOR)
    for along in np.arange(0.3, 2.2, 0.15):
        image.fill(image.box(1.10, along, 0.26, 0.04, 0.02), _TRIM, 0.6)
    image.fill(image.box(0.825, 1.2, 0.035, 1.5, 0.017), (0.85, 0.90, 0.95), 0.8)
    image.shade(0.84 + 0.36 * np.exp(-((image.x / 1.0) ** 2) - ((image.y - 1.2) / 0.9) ** 2))
    image.halo(image.box(1.42, 1.2, 0.1, 1.6, 0.05), GLOW, 0.16, 0.42)
    return image.texture()


@cache
def ceiling() -> p3d.Texture:
    image = _Bitmap(3.0, BAY, (0.30, 0.35, 0.44), 256)
    image.plate(image.box(0, 1.2, 1.7, 2.05, 0.08), (0.50, 0.56, 0.65))
    image.shade(0.7 + 0.35 * np.exp(-(((image.y - 1.2) / 0.9) ** 2)))
    image.lamp(image.box(0.36, 1.2, 0.26, 1.5, 0.08), _LAMP, 0.18)
    return image.texture()


@cache
def tiles(overhead: bool = False) -> p3d.Texture:
    """Half a bay square, for where halls meet and for open floor."""
    side = BAY / 2
    image = _Bitmap(side, side, (0.19, 0.23, 0.30), 256)
    image.plate(image.box(0, side / 2, side - 0.03, side - 0.03, 0.05), (0.41, 0.47, 0.55))
    if overhead:
        image.lamp(image.box(0, side / 2, 0.3, 0.3, 0.15), _LAMP, 0.13)
    else:
        image.shade(0.96 + 0.12 * np.exp(-((image.x / 0.5) ** 2) - ((image.y - side / 2) / 0.5) ** 2))
    return image.texture()


@cache
def obstacle() -> p3d.Texture:
    image = _Bitmap(1.0, 1.0, _TRIM, 256)
    face = image.box(0, 0.5, 0.92, 0.86, 0.04)
    image.plate(face, (0.93, 0.30, 0.20))
    band = image.box(0, 0.5, 0.92, 0.34)
    image.fill(band, (0.98, 0.96, 0.92))
    image.fill(np.maximum(band, np.abs((np.abs(image.x) + image.y / 2) % 0.2 - 0.1) - 0.05), _TRIM)
    image.shade(0.75 + 0.27 * image.y)
    return image.texture()


@cache
def belt() -> p3d.Texture:
    image = _Bitmap(1.0, 1.0, (0.20, 0.22, 0.26), 64)
    image.fill(image.box(0, 0.5, 1.0, 0.12), (0.29, 0.32, 0.37))
    return image.texture()


@cache
def puddle() -> p3d.Texture:
    image = _Bitmap(2.0, 2.0, (0.13, 0.42, 0.68), 256)
    x, y = image.x, image.y - 1
    angle = np.arctan2(y, x)
    edge = np.hypot(x, y) - 0.84 - 0.07 * np.sin(3 * angle + 1) - 0.05 * np.sin(5 * angle)
    image.blend(0.55 * np.exp(-(((np.abs(y + 0.03 * np.sin(9 * x)) - 0.3) / 0.12) ** 2) - 3 * x**2), _LAMP)
    image.blend(0.16 * np.maximum(np.sin(34 * np.hypot(x - 0.1, y + 0.1)), 0), GLOW)
    image.halo(np.abs(edge + 0.02), (0.8, 0.95, 1.0), 0.025, 0.8)
    return image.texture(0.8 * np.clip(-edge / 0.02, 0, 1))


@cache
def shadow() -> p3d.Texture:
    """The soft shadow of a box that covers the middle of the image."""
    image = _Bitmap(2.0, 2.0, (0.02, 0.03, 0.06), 64)
    return image.texture(0.7 * np.clip(1 - image.box(0, 1, 1.2, 1.2, 0.2) / 0.38, 0, 1) ** 2)
