"""Worksheet functions that sum up a log of sags."""

from sagxl.studies.statistics.functions.columns import sagstats, sagverdict
from sagxl.studies.statistics.functions.log import logstats

__all__ = ["logstats", "sagstats", "sagverdict"]
