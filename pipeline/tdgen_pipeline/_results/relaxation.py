"""What is kept of a relaxation: its history, and the checkpoint from which it goes on."""

import json
import math
import zlib
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

import tdgen
from tdgen import TdgenError
from tdgen.relaxation import Measures, Plasma, Relaxation

from .._support.drafts import replacing

View = NDArray[np.float32]

# Half the side of the close-up in minor radii, and the most points along a side of any view.
_CLOSE_UP, _POINTS = 1.6, 130


def paper_filament() -> tdgen.Filament:
    """Return the filament of the paper's test: R∞ = 0.2 R☉ and κ₀′ = 0.1, in 2.7 G."""
    torus = tdgen.Torus.from_kappa_prime(0.1, axis_radius=0.2)
    return tdgen.Filament(torus, strapping_field=-2.7, helicity=1)


@dataclass(frozen=True, eq=False)
class History:
    """The latest `plasma`, and the `measures` and `views` of every sample up to it.

    A view stacks Ψ and rB_φ in the `window`, or Ψ and P if there is no toroidal field.
    """

    plasma: Plasma
    measures: tuple[Measures, ...]
    views: tuple[View, ...]


def begin(relaxation: Relaxation) -> History:
    """Return the history that has only the sample at time zero."""
    return _extended(relaxation, History(relaxation.start, (), ()), relaxation.start)


def follow(
    relaxation: Relaxation, history: History, duration: float, cadence: float
) -> Iterator[History]:
    """Yield the history anew at each later multiple of `cadence`, and at `duration`."""
    for count in range(1, math.ceil(duration / cadence) + 1):
        time = min(count * cadence, duration)
        if time > history.plasma.time:
            history = _extended(relaxation, history, relaxation.advance(history.plasma, time))
            yield history


def window(relaxation: Relaxation) -> tuple[slice, slice]:
    """Return the rows and columns in view: a close-up, unless nothing holds the filament."""
    grid, torus = relaxation.grid, relaxation.filament.torus
    if relaxation.strapping:
        middle, half = torus.major_radius, _CLOSE_UP * torus.minor_radius
    else:
        middle = half = grid.size / 2
    stride = math.ceil(2 * half / grid.spacing / _POINTS)
    inner, outer = np.searchsorted(grid.r, [middle - half, middle + half])
    lower, upper = np.searchsorted(grid.z, [-half, half])
    return slice(inner, outer, stride), slice(lower, upper, stride)


def _extended(relaxation: Relaxation, history: History, plasma: Plasma) -> History:
    shown = plasma.current_function if relaxation.toroidal_field else plasma.pressure
    cells = window(relaxation)
    view = np.array([plasma.flux[cells], shown[cells]], dtype=np.float32)
    return History(plasma, (*history.measures, relaxation.measure(plasma)), (*history.views, view))


# Raise this when the file's layout or the solver's results change: two schemes must not be mixed.
_VERSION = 1
_WAY_OUT = "choose another folder, or delete it to start again"


@dataclass(frozen=True)
class Checkpoint:
    """The file at `path`, for one `relaxation` that is sampled every `cadence` seconds."""

    path: Path
    relaxation: Relaxation
    cadence: float

    def save(self, history: History) -> None:
        """Replace the file, all at once."""
        with replacing(self.path) as draft, draft.open("wb") as file:
            np.savez(
                file,
                version=_VERSION,
                settings=json.dumps(self._settings()),
                plasma=np.frombuffer(history.plasma.to_bytes(), np.uint8),
                measures=[astuple(measures) for measures in history.measures],
                views=history.views,
            )

    def load(self) -> History:
        """Return the saved history. Refuse a file that is damaged, or of another relaxation."""
        try:
            with self.path.open("rb") as file, np.lib.npyio.NpzFile(file) as saved:
                self._check(saved)
                measures = tuple(Measures(*row) for row in saved["measures"].tolist())
                grid, time = self.relaxation.grid, measures[-1].time
                plasma = Plasma.from_bytes(grid, saved["plasma"].tobytes(), time)
                return History(plasma, measures, tuple(saved["views"]))
        except TdgenError:
            raise
        except (BadZipFile, EOFError, KeyError, ValueError, zlib.error) as error:
            raise TdgenError(f"{self.path} is damaged, or is no checkpoint: {_WAY_OUT}") from error

    def _check(self, saved: np.lib.npyio.NpzFile) -> None:
        if saved["version"] != _VERSION:
            raise TdgenError(
                f"{self.path} is a checkpoint of version {saved['version']}, "
                f"and this tdgen reads version {_VERSION}: {_WAY_OUT}"
            )
        theirs = json.loads(saved["settings"].item())
        differences = [
            f"{name} {theirs[name]}, not {value}"
            for name, value in self._settings().items()
            if theirs[name] != value
        ]
        if differences:
            raise TdgenError(
                f"{self.path} holds a relaxation with other settings "
                f"({'; '.join(differences)}): repeat those, {_WAY_OUT}"
            )

    def _settings(self) -> dict[str, Any]:
        """Return all that the result depends on. Where the torus lies in space does not matter."""
        filament = self.relaxation.filament
        return {
            "major radius": filament.torus.major_radius,
            "minor radius": filament.torus.minor_radius,
            "strapping field": filament.strapping_field,
            "helicity": filament.helicity,
            "beta": filament.beta,
            "temperature": filament.temperature,
            "current profile": repr(filament.profile),
            "cells": self.relaxation.cells,
            "friction time": self.relaxation.friction_time,
            "Alfvén speed": self.relaxation.alfven_speed,
            "strapping": self.relaxation.strapping,
            "toroidal field": self.relaxation.toroidal_field,
            "cadence": self.cadence,
        }
