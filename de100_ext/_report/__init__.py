"""From a study to a summary, and from that to tables, plots and the page."""
