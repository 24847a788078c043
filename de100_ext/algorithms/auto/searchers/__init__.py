"""The searchers that take turns in `auto`, and nothing else. Each is an `interface.Searcher`."""
