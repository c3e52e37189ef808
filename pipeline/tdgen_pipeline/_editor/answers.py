"""What the editor tells of a rope: its figures beside the observed ones, and its balance."""

from dataclasses import dataclass

import numpy as np

import tdgen
from tdgen import Array, Readiness

from .._codes.swmf.grid import cells_per_minor_radius
from .._stages.by_hand import Design, Placed, Setting
from .._support.remarks import Remark


@dataclass(frozen=True)
class Figure:
    """A number with its unit and its meaning. It `misses` if it keeps the rope from being ready."""

    name: str
    unit: str
    meaning: str
    value: float | None
    observed: float | None = None
    misses: bool = False


@dataclass(frozen=True, eq=False)
class Answer:
    """A rope with all that the page shows of it, worked out so that showing it cannot fail.

    `along` holds the percent of the length from the positive foot, and there, in gauss, the field
    that holds the rope down, the field that it needs at drive 1, and the one that pushes it aside.
    """

    placed: Placed
    readiness: Readiness
    figures: dict[str, Figure]
    along: dict[str, Array]
    remarks: tuple[Remark, ...]

    @property
    def design(self) -> Design:
        """The options that make the rope."""
        return self.placed.design

    @property
    def rope(self) -> tdgen.Rope:
        """The rope."""
        return self.placed.insertion.rope


def answer(setting: Setting, design: Design, moving: Answer | None = None) -> Answer:
    """Insert the rope of a design, and measure it. An impossible one raises a `TdgenError`.

    While a rope is `moving`, it keeps its remark on the surface field, which takes longest.
    """
    insertion = setting.insert(design)
    rope, strapping, cme = insertion.rope, insertion.strapping, insertion.cme
    placed, readiness, event = (
        Placed(setting, design, insertion),
        insertion.readiness,
        setting.event,
    )
    mass, speed = event.cme_mass, event.cme_speed
    confined = readiness.scale == "region" and not readiness.unstable
    figures = {
        "imbalance": Figure(
            "Imbalance", "/ hoop force", "The net force that the field leaves, at drive 1.",
            strapping.imbalance, misses=not readiness.balanced,
        ),
        "decay": Figure(
            "Decay index", "", "At the apex. The torus instability sets in near 1.5.",
            strapping.decay_index, misses=confined,
        ),
        "strapping": Figure(
            "Strapping field", "G", "The field that holds the rope down, and sets its current.",
            -strapping.used,
        ),
        "current": Figure("Current", "A", "Along the rope, with its drive.", insertion.current),
        "twist": Figure(
            "Twist", "turns", f"The rope may kink above {tdgen.KINK_THRESHOLD:g}.", rope.twist
        ),
        "flux": Figure(
            "Poloidal flux", "Mx", "It is about the flux that reconnects in the flare.",
            insertion.poloidal_flux, event.reconnected_flux,
        ),
        "energy": Figure(
            "Energy", "erg", "The free energy, beside what ejects the observed mass at its speed.",
            cme.energy, tdgen.ejection_energy(mass, speed) if mass and speed else None,
        ),
        "mass": Figure("Mass", "g", "Of the rope's plasma.", cme.mass or None, mass),
        "speed": Figure(
            "Speed bound", "km/s",
            "The paper's bound on the ejecta's mean speed. Only a flight gives the CME's own.",
            cme.speed, speed,
        ),
        "cells": Figure(
            "SWMF cells", "/ radius",
            "Cells of SWMF's standard grid across the minor radius. It has no curved rope.",
            None if placed.curved else cells_per_minor_radius(rope.arc),
        ),
    }  # fmt: skip
    offsets = strapping.angles / rope.arc.angular_size
    along = {
        "percent": 50 + 100 * offsets * rope.helicity,
        "holding": -strapping.components[:, 2],
        "needed": np.linalg.norm(rope.hoop_force(0.5 + offsets), axis=-1),
        "sideways": strapping.components[:, 0],
    }
    if not moving:
        return Answer(placed, readiness, figures, along, insertion.remarks)
    kept = moving.remarks[len(moving.placed.insertion.quick_remarks) :]
    return Answer(placed, readiness, figures, along, insertion.quick_remarks + kept)
