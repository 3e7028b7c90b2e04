"""The corridor, the figure and the cameras."""
