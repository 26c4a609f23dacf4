"""The structures of existing lines, from the vector tiles of GSI's national map."""
