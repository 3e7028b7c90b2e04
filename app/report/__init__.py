"""Self-contained HTML reports."""

import json
from html import escape
from pathlib import Path

from gaitloop.scenarios.session import Session


def write_report(session: Session, path: Path) -> None:
    path.write_text(f"<pre>{escape(json.dumps(session.metrics, indent=1))}</pre>", encoding="utf-8")
