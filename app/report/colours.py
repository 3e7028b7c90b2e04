"""The colours of every report. The hues are Okabe and Ito's, which colour-blind readers can distinguish."""

INK = "#1c2430"
MUTED = "#5b6676"
GREY = "#98a2b0"
FAINT = "#e4e8ee"

BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
PINK = "#cc79a7"
SKY = "#56b4e9"
RED = "#d55e00"

DIVERGING = "RdBu_r"
"""The colour map of signed values. page.css draws its scale."""

SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, RED)
"""For categories with no order. Red comes last, because elsewhere it marks errors."""
