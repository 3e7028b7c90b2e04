"""Turns, steps and slips found in IMU signals."""
