"""Every chart of a run, in the report's order. `_views.chart` has their form."""

from . import balance, flare, flight, match, motion, surface_maps, topology

_PLOTS = (
    flare.plot_flare_image,
    flare.plot_flare_map,
    match.plot_observed_cme,
    match.plot_simulated_cme,
    flight.plot_height_time,
    match.plot_match,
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
    *topology.PLOTS,
    balance.plot_ensemble,
)
CHARTS = {plot.chart.name: plot.chart for plot in _PLOTS}
