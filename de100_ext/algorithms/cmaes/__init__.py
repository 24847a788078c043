"""CMA-ES, for the searcher `cma` of `auto` and for `polish`."""
