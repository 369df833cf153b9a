"""One file for each section of the page: its ``section(results)``, and the figures in it."""
