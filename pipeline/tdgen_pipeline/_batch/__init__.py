"""Batches of events. Snakemake schedules them, and reaches this package through `workflow`.

The names here are those that a user's copy of version 0.1's Snakefile imports.
"""

from .._events.tables import SAFE_NAME
from . import plan as paths
from .plan import plan_batch
from .state import claim, forget_lost
from .summary import write_summary

__all__ = ["SAFE_NAME", "claim", "forget_lost", "paths", "plan_batch", "write_summary"]
