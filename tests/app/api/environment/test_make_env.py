"""The environment is the loop of `gaitloop.run`, and keeps Gymnasium's contract."""

import inspect
import json
import warnings
from dataclasses import replace
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import gaitloop
from gaitloop.scenarios.built_in import scenario_names
from gaitloop.scenarios.experiments.run_folder import load_session

SMALL = {"rate": 128, "montage": "cap8"}
SHORT = SMALL | {"protocol": {"calibration_trials": 3, "periods": 2, "rest": 4.0, "imagery": 4.0}}
small_env = partial(gaitloop.make_env, body="kinematic", settings=SMALL)


def play(env, policy, **reset):
    """Each step's (observation, reward, terminated, truncated, info)."""
    observation, info = env.reset(**reset)
    steps = [(observation, 0.0, False, False, info)]
    while not any(steps[-1][2:4]):
        steps.append(env.step(policy(steps[-1][0], steps[-1][4])))
    return steps


def wrapping(model):
    def policy(observation, info):
        for decoder in model.decoders.values() if info["restarted"] else ():
            decoder.reset()
        answers = [decoder.push(observation["eeg"]) for decoder in model.decoders.values()]
        return answers if len(answers) > 1 else answers[0]

    return policy


def truthful(observation, info):
    return info["ground_truth"]["label"]


def idle(observation, info):
    return 0


@pytest.fixture(scope="module")
def model():
    return gaitloop.calibrate("imagery", decoder="fbcsp", subject="strong", seed=2, settings=SHORT)


def assert_passes_check_env(env):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", module="gymnasium")
        check_env(env, skip_render_check=env.render_mode is None)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", scenario_names())
def test_check_env_passes_for_every_scenario(scenario):
    assert_passes_check_env(small_env(scenario, render_mode="rgb_array" if scenario == "course" else None))


@pytest.mark.parametrize("faults", [(), ("dropout:size=0.05", "outage:at=16,duration=1", "jitter")])
def test_a_wrapped_decoder_gets_the_scores_of_a_run(model, faults):
    given = {"model": model, "settings": SHORT, "body": "kinematic", "duration": 31, "faults": faults}
    expected, env = (
        gaitloop.run("imagery", delay=0.1, **given),
        gaitloop.make_env("imagery", delay=0.1, **given),
    )
    steps = play(env, wrapping(model))
    assert expected.metrics["distance_m"] > 1
    assert env.result.metrics == expected.metrics
    assert sum(step[4]["restarted"] for step in steps) == 1 + bool(faults)


def test_so_does_the_index_of_its_label(model):
    given = {"model": model, "settings": SHORT, "body": "kinematic", "duration": 30}
    env, wrapped = gaitloop.make_env("imagery", **given), wrapping(model)
    steps = play(env, lambda *seen: int(any(each.label == "imagery" for each in wrapped(*seen))), seed=2)
    assert env.result.metrics == gaitloop.run("imagery", **given).metrics
    assert len(steps) - 1 == 30 / env.hop
    assert steps[-1][2:4] == (False, True)


@pytest.mark.slow
def test_a_course_with_its_own_rules_gives_the_folder_of_a_run(tmp_path):
    few = {"calibration_trials": 8, "baseline": 0}
    lap = {"protocol": {"lap": ["slip", "obstacle"], "trials": 1}, "parts.slip.protocol": few}
    given = {
        "settings": SMALL | lap | {"parts.obstacle.protocol": few},
        "body": "kinematic",
        "subject": "strong",
    }
    env = gaitloop.make_env("course", tmp_path / "env", decoder="auto", **given)
    play(env, wrapping(env.model))
    gaitloop.run("course", tmp_path / "run", model=env.model, **given)
    stepped, run = load_session(tmp_path / "env"), load_session(tmp_path / "run")
    assert run.event_log.commands
    assert (stepped.event_log, stepped.metrics) == (run.event_log, run.metrics)
    assert np.array_equal(stepped.recording.eeg, run.recording.eeg)
    assert (tmp_path / "env" / "report.html").is_file()


def test_it_takes_the_keywords_of_run():
    run, env = (set(inspect.signature(each).parameters) for each in (gaitloop.run, gaitloop.make_env))
    assert run - env == {"drive"}


def test_the_observations_join_up_to_the_stream_of_a_recording():
    recording = gaitloop.synthesize("slip", duration=4, settings={"rate": 250, "montage": "cap8"})
    recording = replace(recording, events=[gaitloop.Event(2.0, 0.0, "slip")])
    steps = play(gaitloop.make_env("slip", source=recording, body="kinematic"), idle)[:-1]
    assert np.array_equal(np.hstack([step[0]["eeg"] for step in steps]), recording.eeg)
    assert {step[4]["imu_samples"] for step in steps} == {4}
    first = np.hstack([step[0]["imu"][0, :3] for step in steps])
    assert np.array_equal(first, next(iter(recording.imu.values())).acceleration)


def test_the_reward_of_a_state_task_exposes_a_constant_policy():
    env = small_env("imagery", duration=31, settings=SHORT | {"rule": {"kind": "run", "pause": 0}})
    best, never, always = (
        sum(step[1] for step in play(env, each)) for each in (truthful, idle, lambda *_: 1)
    )
    assert best == pytest.approx(16, abs=0.1)
    assert max(abs(never), abs(always)) < 0.1


@pytest.mark.parametrize("scenario", ["gait-start", "turn90"])
def test_the_reward_of_an_event_task_agrees_with_the_scorer(scenario):
    changes = {"protocol.trials": 3, "protocol.warm_up": 1, "imu_rate": 0, "rule.count": 1}
    env, random = small_env(scenario, settings=SMALL | changes), np.random.default_rng(0)
    steps = play(env, lambda *seen: truthful(*seen) or int(random.random() < 0.2))
    (scored,) = env.result.metrics["tasks"].values()
    hits, false = len(scored["latencies_s"]), len(scored["false_positive_times"])
    assert hits
    assert false or scenario == "turn90"
    assert sum(step[1] for step in steps) == hits - false


def test_a_fall_terminates_and_the_reward_can_be_replaced():
    class Falling(gaitloop.SimulatedBody):
        def step(self):
            state = super().step()
            return replace(state, events=(gaitloop.BodyEvent(1.2, "fall"),)) if state.time == 1.2 else state

    *_, (_, reward, terminated, truncated, info) = play(small_env("imagery", body=Falling), idle)
    assert (reward, terminated, truncated, info["time"]) == (-10, True, False, 1.5)
    env = small_env("imagery", body=Falling, end_at_fall=False, duration=2, reward=lambda info: info["time"])
    assert [step[1:4] for step in play(env, idle)[2:]] == [
        (1.5, False, False),
        (2, False, False),
        (2, False, True),
    ]


def test_seeds_choose_the_person_or_the_session():
    def ended(env, **reset):
        first = play(env, idle, **reset)[0][0]["eeg"]
        return env.result.info["seed"], env.result.info["session"], first.tobytes()

    free, fixed = small_env("imagery", duration=0.5), small_env("imagery", duration=0.5, seed=3)
    of_run = ended(fixed)
    assert ended(free, seed=3) == of_run == ended(fixed, seed=3)
    others = [ended(free), ended(fixed, seed=4), ended(fixed, options={"session": 9})]
    assert {each[0] for each in others} == {3}
    assert len({each[2] for each in (of_run, *others)}) == 4


def test_the_calibration_is_that_of_the_person():
    env = small_env("imagery", settings=(settings := SHORT | {"protocol.calibration_trials": 1}))
    assert np.array_equal(env.calibration[0].eeg, gaitloop.synthesize("imagery", settings=settings).eeg)
    with pytest.warns(gaitloop.GaitloopWarning, match="another person"):
        env.reset(seed=5)
    assert np.array_equal(
        env.calibration[0].eeg, gaitloop.synthesize("imagery", seed=5, settings=settings).eeg
    )


@pytest.mark.parametrize("action", [2, -1, 0.5, "imagery", None, [gaitloop.Decision(64, "left", 1.0)]])
def test_a_wrong_action_ends_the_episode(action):
    env = small_env("imagery")
    env.reset()
    with pytest.raises(gaitloop.GaitloopError, match="Give the index of one of"):
        env.step(action)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


@pytest.mark.slow
def test_each_episode_gets_a_folder_and_a_failing_policy_loses_nothing(tmp_path):
    env = small_env("imagery", tmp_path / "walk", duration=1)
    env.reset()
    play(env, idle)
    with pytest.raises(ZeroDivisionError), env:
        play(env, lambda *_: 1 / 0)
    first, second = (json.loads((tmp_path / name / "run.json").read_text()) for name in ("walk", "walk-2"))
    assert (first["status"], first["decoder"], len(list(tmp_path.iterdir()))) == ("completed", "policy", 2)
    assert "test_make_env.py, line" in second["reason"]
    assert load_session(tmp_path / "walk-2").recording.duration == 0.5


@pytest.mark.slow
def test_vector_environments_agree_and_render():
    makers = [partial(small_env, "obstacle", duration=0.3, render_mode="rgb_array", size=(160, 90))] * 2
    runs = []
    for make in (gymnasium.vector.AsyncVectorEnv, gymnasium.vector.SyncVectorEnv):
        envs = make(makers)
        envs.reset(seed=7)
        steps = [envs.step(np.array([0, 1])) for _ in range(6)]
        runs.append((np.array([step[0]["eeg"] for step in steps]), np.array(envs.render())))
        envs.close()
        assert [step[3].all() for step in steps].count(True) >= 1
    (eeg, pictures), (same_eeg, same_pictures) = runs
    assert np.array_equal(eeg, same_eeg)
    assert not np.array_equal(eeg[:, 0], eeg[:, 1])
    assert pictures.shape == (2, 90, 160, 3)
    assert np.array_equal(pictures, same_pictures)
    assert pictures[0].std() > 20


@pytest.mark.slow
@pytest.mark.parametrize("name", ["imu", "hybrid"])
def test_a_wrapped_decoder_of_imus_scores_as_in_run(name):
    protocol = {"calibration_trials": 8, "trials": 3, "interval": (4, 5)}
    options = {"body": "kinematic", "settings": {"rate": 125, "montage": "cap8", "protocol": protocol}}
    with gaitloop.make_env("slip", decoder=name, **options) as env:
        decoder, (observation, info), is_over = env.model.decoders["slip"], env.reset(), False
        decoder.reset()
        while not is_over:
            observation, _, _, is_over, info = env.step(decoder.push(observation["eeg"], info["imu"]))
    assert env.result.metrics["true_positive_rate"] == 1
    assert env.result.metrics == gaitloop.run("slip", model=env.model, **options).metrics
