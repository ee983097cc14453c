"""Problem sets that check themselves, and the `qtools` command."""

from qtools.course.checks import ProblemSet

__all__ = ["ProblemSet"]
