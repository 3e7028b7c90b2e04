"""The Panda3D corridor, avatar, cues, video and headset."""
