"""This package reads recorded shaking, as stations or grids, from the files of agencies."""
