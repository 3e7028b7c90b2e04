def test_gait_artifacts_follow_the_body_and_grow_with_speed_and_towards_the_rim(simulate, rms, body_states):
    slow, fast = (simulate(states=body_states(speed), channels="cap32") for speed in (0.45, 1.0))
    assert rms(fast, "gait", None, 0, 1.9) + rms(fast, "gait", None, 27) < 0.02
    assert rms(fast, "gait", None, 17, 22) > 2 * rms(slow, "gait", None, 17, 22) > 1
    assert rms(fast, "gait", "T7 T8 Oz Fp1 P7 P8") > 1.4 * rms(fast, "gait", "Cz FC1 FC2 CP1 CP2")


def test_a_slip_and_a_turn_jolt_the_cap_and_steps_tense_the_neck(simulate, rms, body_states):
    truth, still = (
        simulate({"emg.scalp_tone": 0}, states=states, channels="cap32") for states in (body_states(), ())
    )
    slip = next(event.onset for event in truth.events if event.label == "slip")
    assert rms(truth, "jolt", None, 0, slip) == 0
    assert rms(truth, "jolt", None, slip, slip + 1) > 1
    assert rms(truth, "jolt", None, 14, 17) > 0.3
    assert rms(truth, "emg", "Oz", 17, 22) > 1.3 * rms(still, "emg", "Oz", 17, 22)
