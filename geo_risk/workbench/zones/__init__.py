"""These modules keep a project's maps of tsunami and landslide zones, and show them on the page."""
