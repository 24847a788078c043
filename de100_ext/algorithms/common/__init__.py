"""What the searchers of `auto`, the descents, CMA-ES and `polish` all use."""
