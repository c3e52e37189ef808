"""A run's report: the page, and a template for each section that only some runs have."""
