"""These modules turn the table of segments, column by column, into maps and profiles."""
