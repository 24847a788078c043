"""Many runs of many algorithms on any problems: what takes part, the work, and its store."""
