"""Made-up tiles in the colours of the hazard map portal."""

import io

import numpy as np
from PIL import Image

TSUNAMI = "04_tsunami_newlegend_data"
STEEP = "05_kyukeishakeikaikuiki"
DEBRIS = "05_dosekiryukeikaikuiki"
SLIDE = "05_jisuberikeikaikuiki"
FIVE_TO_TEN = (255, 145, 145)
YELLOW = (250, 230, 0)
RED = (165, 0, 33)


def striped(*stripes, mode="RGBA"):
    """Return a tile with stripes from north to south, each as two pixels' columns and a colour."""
    pixels = np.zeros((256, 256, 4), np.uint8)
    for west, east, colour in stripes:
        pixels[:, west:east] = (*colour, 255)[:4]
    picture = Image.fromarray(pixels)
    if mode == "P":
        palette, indices = np.unique(pixels[0], axis=0, return_inverse=True)
        picture = Image.fromarray(np.tile(indices.ravel().astype(np.uint8), (256, 1)))
        picture.putpalette(palette.tobytes(), "RGBA")
    stream = io.BytesIO()
    picture.save(stream, "PNG")
    return stream.getvalue()
