"""Each command has a package, with its function, settings, findings, page and own logic."""
