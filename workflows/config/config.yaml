# Override these with --config KEY=VALUE or --configfile FILE. The schema says what each means.
events: null
encoding: null
archive: null
lookup: null
conda_env: null
sweep: null
trial: null
fly: null
