"""From a table of measurements to the comparison of models."""

from .assemble import analyze_table
from .request import Request
from .results import TrialAnalysis

__all__ = ["Request", "TrialAnalysis", "analyze_table"]
