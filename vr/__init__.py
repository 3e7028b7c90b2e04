"""The Panda3D corridor, avatar, cues, video and headset. Panda3D is loaded only once something is drawn."""
