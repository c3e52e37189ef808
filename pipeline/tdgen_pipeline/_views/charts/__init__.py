"""Every chart of a run, in the report's order. `_views.chart` has their form."""

from . import balance, flare, flight, motion, surface_maps

_PLOTS = (
    flare.plot_flare_image,
    flare.plot_flare_map,
    flight.plot_height_time,
    motion.plot_trial_height,
    motion.plot_trial_speed,
    motion.plot_trial_drift,
    motion.plot_trial_turning,
    surface_maps.plot_full_map,
    surface_maps.plot_region,
    surface_maps.plot_boundary_change,
    balance.plot_strapping,
    balance.plot_decay_index,
    balance.plot_candidates,
    balance.plot_squashing,
    balance.plot_ensemble,
)
CHARTS = {plot.chart.name: plot.chart for plot in _PLOTS}
