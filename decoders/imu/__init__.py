"""IMU signals: labels from whole recordings, the decoders `imu` and `hybrid`, and cleaning by stride phase."""
