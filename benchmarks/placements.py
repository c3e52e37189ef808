"""Automatic placement on the catalogue's events: ``python benchmarks/placements.py``."""

from cases import REAL_EVENTS
from timing import MAPS, save_table

from tdgen_pipeline import Event, set_up

# The axis angles that SWMF's modellers chose, from the line between each region's two spots.
# The inversion line of 2013 is U-shaped, and the paper chose 290° for it.
MODELLERS = {"2013-04-11": 259, "2014-09-10": 72, "2015-03-15": 52}


def row(name: str, time: str, source: str | None) -> dict[str, object]:
    """Return an event's rope. The ratios are its mass and poloidal flux over the observed ones."""
    record = set_up(Event(magnetogram=MAPS / name, time=time, source=source)).record
    rope, strapping, cme = record.filament, record.strapping, record.cme
    return {
        "event": time[:10],
        "map": record.magnetogram.kind,
        "longitude_deg": f"{rope.longitude_deg:.1f}",
        "latitude_deg": f"{rope.latitude_deg:.1f}",
        "axis_angle_deg": f"{rope.axis_angle_deg:.0f}",
        "modellers_axis_angle_deg": MODELLERS.get(time),
        "axis_radius_rsun": f"{rope.axis_radius_rsun:.3f}",
        "apex_height_rsun": f"{rope.apex_height_rsun:.3f}",
        "imbalance": f"{strapping.imbalance:.2f}",
        "decay_index": f"{strapping.decay_index:.2f}",
        "ready": record.placement.ready,
        "mass_ratio": cme.mass_ratio and f"{cme.mass_ratio:.2f}",
        "flux_ratio": cme.flux_ratio and f"{cme.flux_ratio:.2f}",
    }


if __name__ == "__main__":
    save_table("placements", (row(*event) for event in REAL_EVENTS))
