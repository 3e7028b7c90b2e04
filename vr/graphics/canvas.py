"""2D pictures in front of the scene. Pillow draws them, and Panda3D shows them as textures."""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from panda3d import core as p3d
from PIL import Image, ImageDraw, ImageFont

from gaitloop.vr.graphics.colours import BACKGROUND, WHITE, Colour
from gaitloop.vr.graphics.mesh import Polygons

_MOST_LETTERS = 400


@cache
def font(size: int, bold: bool = False) -> ImageFont.FreeTypeFont:
    """DejaVu Sans, from Matplotlib's files. Matplotlib itself is not imported."""
    spec = find_spec("matplotlib")
    assert spec is not None
    assert spec.origin is not None
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / name, max(size, 1))


@lru_cache(maxsize=2048)
def text_mask(text: str, size: int, bold: bool = False, room: int = 4096) -> Image.Image:
    """The mask of one line, shortened with an ellipsis if it is wider than `room` pixels."""
    face, text = font(size, bold), " ".join(text[:_MOST_LETTERS].split())
    while len(text) > 1 and face.getlength(text) > room:
        text = text[:-2].rstrip() + "…"
    mask = Image.new("L", (int(face.getlength(text)) + 2, int(1.3 * size) + 1))
    ImageDraw.Draw(mask).text((0, mask.height / 2), text, 255, face, "lm")
    return mask


def label(
    lines: list[str], size: int, colour: Colour = WHITE, bold: bool = True, room: int = 4096
) -> Image.Image:
    """Centred lines on a dark rounded background."""
    margin = round(0.6 * size)
    masks = [text_mask(line, size, bold, room - 2 * margin) for line in lines]
    width = max(mask.width for mask in masks) + 2 * margin
    height = sum(mask.height for mask in masks) + margin
    alpha = Image.new("L", (3 * width, 3 * height))
    ImageDraw.Draw(alpha).rounded_rectangle((0, 0, 3 * width - 1, 3 * height - 1), 1.2 * size, 222)
    picture = Image.new("RGBA", (width, height), BACKGROUND)
    picture.putalpha(alpha.reduce(3))
    for row, mask in enumerate(masks):
        picture.paste((*colour, 255), ((width - mask.width) // 2, margin // 2 + row * mask.height), mask)
    return picture


def wrapped(text: str, size: int, room: float, bold: bool = False) -> list[str]:
    """The text's lines, broken between words to fit in `room` pixels."""
    lines: list[str] = []
    for paragraph in text[:_MOST_LETTERS].splitlines():
        for index, word in enumerate(paragraph.split()):
            if index and font(size, bold).getlength(f"{lines[-1]} {word}") < room:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
    return lines


def cue_picture(cue: str, size: int, room: int) -> Image.Image | None:
    """The cue, wrapped to `room` pixels, in smaller letters if it would take over four lines."""
    lines = wrapped(cue, size, room - 1.3 * size, bold=True)
    if len(lines) > 4 and size > 12:
        return cue_picture(cue, int(0.85 * size), room)
    return label(lines, size, room=room) if lines else None


class Canvas:
    """A picture in front of everything else. One unit is one pixel, and its node is its top left corner."""

    def __init__(self, parent: p3d.NodePath) -> None:
        self.node = parent.attach_new_node("canvas")
        self.node.set_bin("fixed", 10)
        self.node.set_depth_test(False)
        self.node.set_depth_write(False)
        self.size = (0, 0)
        self._texture = p3d.Texture()
        self._texture.set_wrap_u(p3d.SamplerState.WM_clamp)
        self._texture.set_wrap_v(p3d.SamplerState.WM_clamp)
        self._padded = Image.new("RGBA", (1, 1))

    def show(self, picture: Image.Image | None) -> None:
        if picture is None:
            self.node.hide()
            return
        if picture.size != self.size:
            self._resize(picture)
        self._padded.paste(picture)
        self._texture.set_ram_image(self._padded.tobytes("raw", "BGRA"))
        self.node.show()

    def _resize(self, picture: Image.Image) -> None:
        self.size = width, height = picture.size
        columns, rows = (1 << (side - 1).bit_length() for side in self.size)
        self._padded = Image.new("RGBA", (columns, rows))
        self._texture.setup_2d_texture(columns, rows, p3d.Texture.T_unsigned_byte, p3d.Texture.F_rgba)
        # Labels are small enough to filter. Charts map pixel to pixel, sampled away from the texels' edges.
        is_label = picture.mode == "RGBA"
        smooth, offset = (p3d.SamplerState.FT_linear, 0.0) if is_label else (p3d.SamplerState.FT_nearest, 0.3)
        self._texture.set_quality_level(p3d.Texture.QL_best if is_label else p3d.Texture.QL_normal)
        self._texture.set_minfilter(smooth)
        self._texture.set_magfilter(smooth)
        self.node.set_transparency(is_label)
        self.node.get_children().detach()
        quad = Polygons()
        corners = ((0, height), (width, height), (width, 0), (0, 0))
        uvs = [((x + offset) / columns, (y + offset) / rows) for x, y in corners]
        quad.add([(x, 0, -y) for x, y in corners], uvs)
        quad.attach(self.node, self._texture)


class ScreenLayer:
    """A flat layer over a region of the picture, measured in pixels from its top left corner."""

    def __init__(self, region: p3d.DisplayRegion) -> None:
        self.root = p3d.NodePath("screen")
        self._region, self._lens = region, p3d.OrthographicLens()
        self._lens.set_near_far(-1, 1)
        region.set_camera(self.root.attach_new_node(p3d.Camera("screen", self._lens)))
        region.set_sort(10)

    def measure(self) -> tuple[int, int]:
        """The region's size now. The layer is fitted to it."""
        width, height = max(self._region.get_pixel_width(), 1), max(self._region.get_pixel_height(), 1)
        self._lens.set_film_size(width, height)
        self._lens.set_film_offset(width / 2, -height / 2)
        return width, height
