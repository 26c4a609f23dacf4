"""Commands share this package: settings, replay, the exposure, an evaluation and the result."""
