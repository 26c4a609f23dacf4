"""These modules list the earthquakes that the page can run, and show what the chosen one does."""
