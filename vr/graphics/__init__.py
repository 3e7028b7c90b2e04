"""Thin layers on Panda3D and Pillow."""
