"""From the options of a likelihood, as a YAML gives them, to data, survey and density."""
