"""IMU signals: labels for recordings, the decoders `imu` and `hybrid`, and cleaning by stride phase."""
