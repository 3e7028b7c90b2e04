"""One run's scene: the corridor, the avatar, the cue, and the cameras that look at them."""

import math

from panda3d import core as p3d

from gaitloop.core.body import BodyState
from gaitloop.core.world import Hall, World
from gaitloop.vr.graphics.canvas import Canvas, cue_picture
from gaitloop.vr.options import Camera
from gaitloop.vr.scene.avatar import Avatar
from gaitloop.vr.scene.cameras import ChaseCamera, HeadCamera
from gaitloop.vr.scene.corridor import REACH, SIGHT, build_corridor, build_haze

EYE_DISTANCE = 0.064
CUE_DISTANCE = 2.5
"""Metres. The eyes of the stereo view converge here too, so the cue lies in the plane of the screen."""
NEAR, FAR = 0.1, 1e4
"""The software renderer corrects perspective by depth, which is exact only with a very distant far plane."""

_LEAST_WIDTH = math.radians(62)
"""A narrow first-person picture, such as one eye's half, is widened to this field of view."""


class Scene:
    def __init__(self, camera: Camera, height: float, sway: bool) -> None:
        self.root = p3d.NodePath("scene")
        self.root.set_attrib(p3d.DepthTestAttrib.make(p3d.RenderAttrib.M_less))
        self.root.set_depth_write(True)
        self.root.set_antialias(p3d.AntialiasAttrib.M_multisample)
        self.rig = self.root.attach_new_node("rig")
        """It looks along its own y axis."""
        self.level = False
        """Keeps the rig upright, for a headset, which supplies the pitch and roll."""
        self.camera = HeadCamera(height, sway) if camera == "first" else ChaseCamera(height)
        self._avatar = None if camera == "first" else Avatar(self.root, height)
        self._haze = build_haze()
        self._haze.reparent_to(self.root)
        # Building one now makes the textures, which would otherwise delay the first frame.
        self._corridor = build_corridor(World((Hall((0.0, 0.0), 0.0, 1.0),)), (0.0, 0.0))
        self._world: World | None = None
        self._centre = (0.0, 0.0)
        self._eyes: list[tuple[p3d.NodePath, p3d.DisplayRegion]] = []
        self._cue, self._cue_canvas = "", Canvas(self.rig)

    def add_eye(self, region: p3d.DisplayRegion, right: float = 0.0) -> None:
        """Draw into a region, from `right` metres beside the middle of the head."""
        eye = self.rig.attach_new_node(p3d.Camera("eye", p3d.PerspectiveLens()))
        eye.set_x(right)
        eye.node().get_lens().set_near_far(NEAR, FAR)
        region.set_camera(eye)
        self._eyes.append((eye, region))

    def show(self, body: BodyState, world: World, cue: str) -> None:
        place = body.position[:2]
        if world != self._world or math.dist(place, self._centre) > REACH - SIGHT - 4:
            self._world, self._centre = world, place
            self._corridor.remove_node()
            self._corridor = build_corridor(world, place)
            self._corridor.reparent_to(self.root)
        pose = self.camera.follow(body, self._world or world)
        x, y, z = pose.eye - (*self._centre, 0)
        pitch, roll = (0.0, 0.0) if self.level else (math.degrees(pose.pitch), math.degrees(pose.roll))
        self.rig.set_pos_hpr((x, y, z), (math.degrees(pose.heading) % 360 - 90, pitch, roll))
        self._haze.set_pos(x, y, 0)
        if self._avatar is not None:
            self._avatar.root.set_pos(place[0] - self._centre[0], place[1] - self._centre[1], 0)
            self._avatar.pose(body, pose.eye, pose.steady if world.treadmill else None)
        self._place_cue(cue, *self._focus(pose.field))

    def smooth_textures(self) -> None:
        """Have the software renderer filter the textures now in the scene, at half its speed."""
        for node in self._corridor.get_children():
            if node.has_texture():
                texture = node.get_texture().make_copy()
                texture.set_quality_level(p3d.Texture.QL_best)
                node.set_texture(texture)

    def _focus(self, field: float) -> tuple[float, float, int]:
        """Set the lenses. Returns the film's width and height at unit distance, and its height in pixels."""
        width, height, rows = 1.0, 1.0, 1024
        for eye, region in self._eyes:
            rows = max(region.get_pixel_height(), 1)
            aspect = max(region.get_pixel_width(), 1) / rows
            least_width = 2 * math.tan((_LEAST_WIDTH if self._avatar is None else 0.8 * field) / 2)
            height = max(2 * math.tan(field / 2), least_width / aspect)
            width = height * aspect
            lens = eye.node().get_lens()
            lens.set_film_size(width, height)
            lens.set_focal_length(1.0)
            lens.set_film_offset(-eye.get_x() / CUE_DISTANCE, 0)
        return width, height, rows

    def _place_cue(self, cue: str, width: float, height: float, rows: int) -> None:
        letters = round(rows * min(0.056 if self._avatar is None else 0.042, 0.05 * width / height))
        key = f"{cue}\n{letters}\n{width / height:.2f}"
        if key != self._cue:
            self._cue = key
            room = int((0.86 if self._avatar is None else 0.44) * rows * width / height)
            self._cue_canvas.show(cue_picture(cue, max(letters, 8), room))
        pixel = CUE_DISTANCE * height / rows
        columns = self._cue_canvas.size[0]
        top = (0.30 if self._avatar is None else 0.485) * rows
        # There is little room above the avatar's head, so the cue is beside it.
        left = -columns / 2 if self._avatar is None else 0.485 * rows * width / height - columns
        self._cue_canvas.node.set_pos_hpr_scale(
            (left * pixel, CUE_DISTANCE, top * pixel), (0, 0, 0), (pixel,) * 3
        )
