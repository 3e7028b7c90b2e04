"""The colours of charts and text, as red, green and blue from 0 to 255."""

Colour = tuple[int, int, int]

BACKGROUND = (13, 19, 30)
PANEL = (23, 32, 48)
LINE = (52, 66, 90)
DIM = (143, 160, 184)
WHITE = (238, 243, 250)
BLUE = (96, 205, 255)
GREEN = (74, 217, 145)
ORANGE = (255, 152, 56)
RED = (255, 99, 99)
VIOLET = (186, 148, 255)
