"""This package finds the structures of existing lines in GSI's vector tiles."""
