"""The walking controller of the physics body.

In each tick of 20 ms:

1. `posture` estimates the state of the centre of mass (CoM), the pelvis and the feet.
2. `footsteps` chooses the timing of the step, the landing position and the centre of pressure (CoP), with
   `capture_point` and `foot_placement`.
3. `gait_pattern` turns these into weighted task-space `targets`.
4. Twice per tick, `inverse_dynamics` finds the joint torques, and `torque_controller` limits them.

Points, velocities and directions on the floor are complex numbers, x + iy. Side 0 is the left. Gains and
weights were tuned in simulation, and are not measurements of people.
"""
