"""Route files become centre lines here, and those become segments with a mix of structures."""
