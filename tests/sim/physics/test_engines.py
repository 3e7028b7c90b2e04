"""What both engines must do alike, and how one is chosen."""

import json
import sys
from contextlib import closing

import numpy as np
import pytest
from body_trials import leg_angles, leg_torques, steady_walk

import gaitloop
from gaitloop.cli import main
from gaitloop.core.skeleton import JOINTS
from gaitloop.sim import bodies
from gaitloop.sim.bodies import ENGINES, engine_name, installed_engines, make_body, make_engine
from gaitloop.sim.control.standing import standing_pose
from gaitloop.sim.control.torque_controller import TorqueController
from gaitloop.sim.model.anatomy import GRAVITY, torque_limits
from gaitloop.sim.model.kinematic_tree import FOOT_FRAMES
from gaitloop.sim.physics.engine import PointForce
from gaitloop.sim.settings import BodySettings

BODY = BodySettings()
LOCKED = np.array([np.zeros(len(JOINTS)), torque_limits(BODY).sum(axis=0)])
SHORT = {"decoder": "oracle", "duration": 1, "settings": {"rate": 128, "montage": "cap8"}}
both = pytest.mark.skipif(len(installed_engines()) < 2, reason="needs both engines")


@pytest.fixture(params=installed_engines())
def name(request):
    return request.param


@pytest.fixture
def engine(name):
    with closing(make_engine(BODY.changed({"engine": name}))) as made:
        assert type(made).__module__.endswith(f"{name}_engine")
        yield made


def in_the_air(heading=0.0):
    pose = standing_pose(BODY.height, heading=heading)
    pose[2] += 5
    return pose


def test_a_motor_reaches_its_speed_or_gives_its_limit(engine):
    elbow, commands = JOINTS.index("right_elbow"), LOCKED.copy()
    engine.set_pose(in_the_air())
    commands[:, elbow] = 2.0, 0.5
    assert engine.advance(commands, [])[elbow] == pytest.approx(0.5, rel=1e-3)
    assert 0 < engine.rates[6 + elbow] < 1
    commands[1, elbow] = 40.0
    for _ in range(3):
        engine.advance(commands, [])
    assert engine.rates[6 + elbow] == pytest.approx(2.0, rel=0.02)


def test_a_force_gives_its_momentum_and_spin_in_the_worlds_axes(engine):
    engine.set_pose(in_the_air(heading=2.0))
    controller = TorqueController(BODY, engine.pose, engine.rates)
    for _ in range(5):
        # Above the centre of mass, so that the body tips about the world's y.
        point = (0.0, 0.0, controller.sense().com.height + 0.5)
        engine.advance(LOCKED, [PointForce(len(JOINTS), (85.0, 0.0, 0.0), point)])
    assert controller.sense().com.vz == pytest.approx(-0.05 * GRAVITY, rel=0.01)
    assert engine.rates[4] > 5 * abs(engine.rates[3]) > 0


@pytest.mark.parametrize("heading", [0.0, 0.8])
@pytest.mark.parametrize(("pull", "slides"), [(0.8, False), (1.5, True)])
def test_soles_slide_at_their_friction_in_any_direction(engine, heading, pull, slides):
    engine.set_pose(standing_pose(BODY.height, heading=heading))
    for side in range(2):
        engine.set_friction(side, 0.1)
    force = pull * 0.1 * 85 * GRAVITY / 2 * np.array([np.cos(heading), np.sin(heading), 0.0])
    for tick in range(50):
        point = (*engine.pose[:2], 0.0)
        engine.advance(
            LOCKED, [PointForce(frame, tuple(force), point) for frame in FOOT_FRAMES] * (tick >= 10)
        )
    foot = TorqueController(BODY, engine.pose, engine.rates).sense().feet[0]
    assert (abs(foot.ball.velocity) > 0.03) == slides


@both
def test_the_engines_agree_on_the_gait():
    walks = [steady_walk("physics", 3.5, engine=name) for name in ENGINES]
    for measure, tolerance in ((leg_angles, 1.5), (leg_torques, 0.06)):
        one, other = (np.array(list(measure(states).values())) for states in walks)
        assert np.sqrt(np.mean((one - other) ** 2, axis=1)).max() < tolerance


@pytest.mark.parametrize(("installed", "chosen"), [(ENGINES, "pybullet"), (("mujoco",), "mujoco")])
def test_pybullet_is_the_default_where_it_is_installed(installed, chosen, monkeypatch):
    monkeypatch.setattr(bodies, "find_spec", installed.__contains__)
    assert engine_name(BODY) == chosen


def test_a_run_names_its_engine(name, tmp_path):
    command = f"run obstacle --decoder oracle --duration 1 --set montage=cap8 --engine {name.upper()} --out"
    assert main([*command.split(), str(tmp_path / "run")]) == 0
    info = json.loads((tmp_path / "run/run.json").read_text(encoding="utf-8"))
    assert info["engine"] == info["settings"]["body"]["engine"] == name
    assert name in info["versions"]


def test_the_default_engine_is_named_too_and_the_kinematic_body_has_none():
    assert gaitloop.run("obstacle", **SHORT).info["engine"] == installed_engines()[0]
    with pytest.warns(gaitloop.GaitloopWarning, match="no engine"):
        assert gaitloop.run("obstacle", body="kinematic", engine="mujoco", **SHORT).info["engine"] is None


@both
@pytest.mark.slow
def test_a_sweep_varies_the_engine():
    settings = SHORT["settings"] | {"protocol.trials": 1, "protocol.interval": [3, 4]}
    vary = {"engine": list(ENGINES)}
    rows = gaitloop.sweep("slip", subjects=1, vary=vary, decoder="oracle", settings=settings, jobs=1).rows
    assert [row["body.engine"] for row in rows] == list(ENGINES)
    assert 0 < abs(rows[0]["pelvis_drop_m"] - rows[1]["pelvis_drop_m"]) < 0.05


def test_a_wrong_or_missing_engine_names_the_remedy(monkeypatch):
    with pytest.raises(gaitloop.GaitloopError, match="'pybullet' or 'mujoco'"):
        gaitloop.run("obstacle", engine="bullet", **SHORT)
    monkeypatch.setitem(sys.modules, "gaitloop.sim.physics.pybullet_engine", None)
    with pytest.raises(gaitloop.GaitloopError, match="engine='mujoco'"):
        make_body("physics", BodySettings(engine="pybullet"))
