"""The stage between a run and its pictures: it traces and samples, so that they only draw."""

from .charts import samples_of, towards_earth
from .scene import Layer, Scene, scene_of, trace_scene

__all__ = ["Layer", "Scene", "samples_of", "scene_of", "towards_earth", "trace_scene"]
