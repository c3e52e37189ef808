"""The stage between a run and its pictures: it traces and samples, so that they only draw."""

from .charts import Topology, towards_earth, trace_topology
from .scene import Scene, scene_of, trace_scene

__all__ = ["Scene", "Topology", "scene_of", "towards_earth", "trace_scene", "trace_topology"]
