"""These figures come from an independent NumPy calculation on J-SHIS's 2017 model and V3 ground."""

SEGMENTS = {"Line-1": 201, "Line-2": 200, "Line-3": 202, "Line-4": 201}
AEL = {"Line-1": 340, "Line-2": 203, "Line-3": 337, "Line-4": 524}
LOSS_475_SUM = {"Line-1": 7545, "Line-2": 6506, "Line-3": 7837, "Line-4": 8735}
PGV_475_RANGE = {"Line-1": (92, 154), "Line-2": (86, 116), "Line-3": (91, 169), "Line-4": (96, 164)}
VAR_AND_TAIL = {
    "none": {
        "Line-1": (3951, 5333),
        "Line-2": (2951, 4402),
        "Line-3": (4019, 5635),
        "Line-4": (5063, 6407),
    },
    "spatial": {
        "Line-1": (4673, 6161),
        "Line-2": (3587, 5128),
        "Line-3": (4806, 6383),
        "Line-4": (5805, 7296),
    },
    "full": {
        "Line-1": (5093, 6706),
        "Line-2": (3899, 5547),
        "Line-3": (5163, 6803),
        "Line-4": (6199, 7776),
    },
}

SITES = {
    "Tokyo Station": (139.7671, 35.6812),
    "Osaka": (135.5022, 34.6937),
    "Sendai": (140.8694, 38.2682),
    "Kochi": (133.5311, 33.5597),
    "NIG024": (138.4442, 37.1274),
}
# Each row is the bedrock PGV at 100, 475 and 2,475 years. The rows are in the order of SITES.
PBV = {
    "poisson": [
        (40.6, 67.1, 97.2),
        (27.0, 48.4, 79.8),
        (24.6, 42.9, 67.0),
        (51.7, 98.8, 134.8),
        (16.6, 33.0, 60.5),
    ],
    "renewal": [
        (40.7, 64.1, 92.3),
        (37.8, 58.9, 94.9),
        (23.5, 40.7, 64.6),
        (92.1, 127.2, 160.2),
        (20.3, 46.8, 85.0),
    ],
}
