"""Cleaning, features, classifiers, command rules and IMU labelling."""
