"""Self-contained HTML reports."""

from gaitloop.report.session_page import write_report

__all__ = ["write_report"]
