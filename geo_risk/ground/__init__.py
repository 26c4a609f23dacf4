"""This package reads ground data, and gives the amplification of PGV from bedrock (Vs 400 m/s) to
surface.
"""
