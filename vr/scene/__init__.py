"""The corridor, the avatar and the cameras."""
