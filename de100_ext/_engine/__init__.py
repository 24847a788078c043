"""What every algorithm gets: box, state, ranking, budget and best point. It names no algorithm."""
