"""These are the groups of settings that commands share.

Each setting is declared once, as a field with an `Option`. The command line, its help and
study.toml follow from that, and `make reference` writes the manual's page and the keywords' types.
"""
