"""A thin layer on OpenXR: Panda3D draws each eye, and the picture is copied into the runtime's swapchain."""

import ctypes
import math
import os
import sys
import time
from contextlib import ExitStack, suppress
from typing import Any

from panda3d import core as p3d

from gaitloop.core.errors import GaitloopError, require
from gaitloop.vr.graphics.display import Display
from gaitloop.vr.scene.scene import FAR, NEAR

if sys.platform == "linux":
    # Under Wayland PyOpenGL would choose EGL, and Panda3D's context is GLX's.
    os.environ.setdefault("PYOPENGL_PLATFORM", "glx")
xr: Any = require("xr", "headset", "The headset view")
GL: Any = require("OpenGL.GL", "headset", "The headset view")

_STEREO = xr.ViewConfigurationType.PRIMARY_STEREO
_ADVICE = 'Without a headset, give `view="stereo"` or `view="window"`.'
_EXIT_TIMEOUT = 3.0


def aim_eye(camera: p3d.NodePath, view: Any) -> None:
    """Give a camera the pose and field of an OpenXR view, whose y is up and whose -z is ahead."""
    position, rotation, field = view.pose.position, view.pose.orientation, view.fov
    camera.set_pos_quat(
        (position.x, -position.z, position.y), p3d.Quat(rotation.w, rotation.x, -rotation.z, rotation.y)
    )
    left, right, down, up = map(
        math.tan, (field.angle_left, field.angle_right, field.angle_down, field.angle_up)
    )
    lens = camera.node().get_lens()
    lens.set_film_size(right - left, up - down)
    lens.set_focal_length(1.0)
    lens.set_film_offset((right + left) / 2, (up + down) / 2)
    lens.set_near_far(NEAR, FAR)


class _Eye:
    def __init__(self, mirror: Display, session: Any, wanted: Any, stack: ExitStack) -> None:
        self.size = width, height = wanted.recommended_image_rect_width, wanted.recommended_image_rect_height
        self.swapchain = xr.create_swapchain(
            session,
            xr.SwapchainCreateInfo(
                usage_flags=xr.SwapchainUsageFlags.COLOR_ATTACHMENT_BIT
                | xr.SwapchainUsageFlags.TRANSFER_DST_BIT,
                format=GL.GL_SRGB8_ALPHA8,
                sample_count=1,
                width=width,
                height=height,
                face_count=1,
                array_size=1,
                mip_count=1,
            ),
        )
        stack.callback(xr.destroy_swapchain, self.swapchain)
        self.images = xr.enumerate_swapchain_images(self.swapchain, xr.SwapchainImageOpenGLKHR)
        self.buffer = mirror.shared_buffer(self.size)
        stack.callback(self.buffer.close)
        self.camera = p3d.NodePath(p3d.Camera("eye", p3d.PerspectiveLens()))
        region = self.buffer.output.make_display_region()
        region.set_camera(self.camera)
        region.set_draw_callback(p3d.PythonCallbackObject(self._draw))
        stack.callback(region.clear_draw_callback)
        self.buffer.output.set_active(False)
        self.is_drawn = False

    def _draw(self, drawing: Any) -> None:
        drawing.upcall()
        index = xr.acquire_swapchain_image(self.swapchain, xr.SwapchainImageAcquireInfo())
        xr.wait_swapchain_image(self.swapchain, xr.SwapchainImageWaitInfo(timeout=xr.INFINITE_DURATION))
        # Panda3D remembers which texture it bound, so that one is put back.
        bound = int(GL.glGetIntegerv(GL.GL_TEXTURE_BINDING_2D))
        GL.glBindTexture(GL.GL_TEXTURE_2D, self.images[index].image)
        GL.glCopyTexSubImage2D(GL.GL_TEXTURE_2D, 0, 0, 0, 0, 0, *self.size)
        GL.glBindTexture(GL.GL_TEXTURE_2D, bound)
        xr.release_swapchain_image(self.swapchain, xr.SwapchainImageReleaseInfo())
        self.is_drawn = True

    def projection(self, view: Any) -> Any:
        whole = xr.Rect2Di(xr.Offset2Di(0, 0), xr.Extent2Di(*self.size))
        picture = xr.SwapchainSubImage(swapchain=self.swapchain, image_rect=whole)
        return xr.CompositionLayerProjectionView(pose=view.pose, fov=view.fov, sub_image=picture)


class Headset:
    """The head moves freely about the avatar's eyes, from where the runtime last centred it."""

    def __init__(self, mirror: Display) -> None:
        self._mirror, self._stack = mirror, ExitStack()
        self.running = self.ended = False
        try:
            self._open()
        except xr.XrException as error:
            self._stack.close()
            raise GaitloopError(f"{_cause(error)} {_ADVICE}") from None

    def _open(self) -> None:
        stack = self._stack
        self._instance = xr.create_instance(
            xr.InstanceCreateInfo(
                application_info=xr.ApplicationInfo("gaitloop", api_version=xr.Version(1, 0, 0)),
                enabled_extension_names=[xr.KHR_OPENGL_ENABLE_EXTENSION_NAME],
            )
        )
        stack.callback(xr.destroy_instance, self._instance)
        system = xr.get_system(
            self._instance, xr.SystemGetInfo(form_factor=xr.FormFactor.HEAD_MOUNTED_DISPLAY)
        )
        # OpenXR refuses a session unless the requirements were asked for.
        address = xr.get_instance_proc_addr(self._instance, "xrGetOpenGLGraphicsRequirementsKHR")
        ask = ctypes.cast(address, xr.PFN_xrGetOpenGLGraphicsRequirementsKHR)
        ask(self._instance, system, ctypes.byref(xr.GraphicsRequirementsOpenGLKHR()))
        self._mirror.draw()
        binding = _current_context()
        chained = ctypes.cast(ctypes.pointer(binding), ctypes.c_void_p)
        self._session = xr.create_session(
            self._instance, xr.SessionCreateInfo(system_id=system, next=chained)
        )
        stack.callback(xr.destroy_session, self._session)
        local = xr.ReferenceSpaceCreateInfo(reference_space_type=xr.ReferenceSpaceType.LOCAL)
        self._space = xr.create_reference_space(self._session, local)
        stack.callback(xr.destroy_space, self._space)
        views = xr.enumerate_view_configuration_views(self._instance, system, _STEREO)
        self.eyes = [_Eye(self._mirror, self._session, view, stack) for view in views]

    def draw(self, rig: p3d.NodePath) -> float | None:
        """Draw the mirror window and both eyes. Returns when the wearer will see it, if they will."""
        try:
            self._follow_events()
            if self.running:
                return self._submit(rig)
        except xr.XrException as error:
            self.running = False
            raise GaitloopError(f"The headset was lost ({error}). Restart its runtime. {_ADVICE}") from None
        self._mirror.draw()
        return None

    def close(self) -> None:
        with suppress(xr.XrException), self._stack:
            if self.running:
                xr.request_exit_session(self._session)
                deadline = time.perf_counter() + _EXIT_TIMEOUT
                while not self.ended and time.perf_counter() < deadline:
                    self._follow_events()
                    if self.running:
                        self._submit(None)

    def _submit(self, rig: p3d.NodePath | None) -> float | None:
        state = xr.wait_frame(self._session, xr.FrameWaitInfo())
        when = state.predicted_display_time
        xr.begin_frame(self._session, xr.FrameBeginInfo())
        found, views = xr.locate_views(self._session, xr.ViewLocateInfo(_STEREO, when, self._space))
        is_tracked = bool(found.view_state_flags & xr.ViewStateFlags.ORIENTATION_VALID_BIT)
        is_wanted = rig is not None and bool(state.should_render) and is_tracked
        for eye, view in zip(self.eyes, views, strict=True):
            eye.is_drawn = False
            eye.buffer.output.set_active(is_wanted)
            if is_wanted:
                eye.camera.reparent_to(rig)
                aim_eye(eye.camera, view)
        self._mirror.draw()
        layers = []
        if all(eye.is_drawn for eye in self.eyes):
            projections = [eye.projection(view) for eye, view in zip(self.eyes, views, strict=True)]
            layers.append(ctypes.byref(xr.CompositionLayerProjection(space=self._space, views=projections)))
        for eye in self.eyes:
            eye.buffer.output.set_active(False)
        xr.end_frame(self._session, xr.FrameEndInfo(when, xr.EnvironmentBlendMode.OPAQUE, layers=layers))
        # The compositor shows a frame about one refresh after it has it.
        return time.perf_counter() + state.predicted_display_period / 1e9 if layers else None

    def _follow_events(self) -> None:
        while True:
            try:
                event = xr.poll_event(self._instance)
            except xr.EventUnavailable:
                return
            if event.type == xr.StructureType.EVENT_DATA_INSTANCE_LOSS_PENDING:
                self.ended, self.running = True, False
            elif event.type == xr.StructureType.EVENT_DATA_SESSION_STATE_CHANGED:
                change = ctypes.cast(ctypes.byref(event), ctypes.POINTER(xr.EventDataSessionStateChanged))
                self._enter(xr.SessionState(change.contents.state))

    def _enter(self, state: Any) -> None:
        if state == xr.SessionState.READY:
            xr.begin_session(self._session, xr.SessionBeginInfo(_STEREO))
            self.running = True
        elif state == xr.SessionState.STOPPING:
            xr.end_session(self._session)
            self.running = False
        elif state in (xr.SessionState.EXITING, xr.SessionState.LOSS_PENDING):
            self.ended, self.running = True, False


def _current_context() -> Any:
    if sys.platform == "win32":
        from OpenGL import WGL

        return xr.GraphicsBindingOpenGLWin32KHR(h_dc=WGL.wglGetCurrentDC(), h_glrc=WGL.wglGetCurrentContext())
    from OpenGL import GLX

    return xr.GraphicsBindingOpenGLXlibKHR(
        x_display=GLX.glXGetCurrentDisplay(),
        glx_drawable=GLX.glXGetCurrentDrawable(),
        glx_context=GLX.glXGetCurrentContext(),
    )


def _cause(error: Exception) -> str:
    causes = {
        xr.RuntimeUnavailableError: "No OpenXR runtime was found. Install SteamVR, Monado or another.",
        xr.RuntimeFailureError: "The OpenXR runtime does not respond. Start it, and try again.",
        xr.FormFactorUnavailableError: "The OpenXR runtime finds no headset. Connect it and switch it on.",
        xr.ExtensionNotPresentError: "This OpenXR runtime lacks OpenGL. Switch to SteamVR or Monado.",
    }
    return causes.get(type(error), f"The OpenXR runtime refused the view ({error}).")
