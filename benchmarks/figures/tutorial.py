"""The pictures of docs/tutorial.md: python -m benchmarks.figures.tutorial FOLDER

FOLDER is where the tutorial's commands were run. The pictures are taken from the reports there.
"""

import re
import sys
from pathlib import Path
from urllib.request import urlopen

IMAGES = Path(__file__).parents[2] / "docs" / "images"
PICTURES = {
    "twin": ("pilot.html", "Balanced accuracy of each design"),
    "sweep": ("runs/choice/report.html", "Balanced accuracy"),
    "rehearsal": ("runs/rehearsal/report.html", "The whole session"),
}

if __name__ == "__main__":
    for name, (report, title) in PICTURES.items():
        page = Path(sys.argv[1], report).read_text(encoding="utf-8")
        address = re.search(rf'<img alt="{title}" src="(data:image/svg[^"]+)"', page)[1]
        with urlopen(address) as picture:
            (IMAGES / f"tutorial-{name}.svg").write_bytes(picture.read())
