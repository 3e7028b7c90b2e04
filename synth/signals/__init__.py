"""The built-in components of the synthetic EEG and IMU signals."""
