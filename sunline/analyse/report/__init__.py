"""report.html: verdicts, a timeline and plots of one run, in one file that works offline."""

from sunline.analyse.report.run_page import write_report

__all__ = ["write_report"]
