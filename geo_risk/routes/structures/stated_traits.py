"""The class and design that the features of one file state or show."""

from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, plain
from geo_risk.routes.features.select import text_of
from geo_risk.routes.structures.class_inference import fields_that_tell, inferred
from geo_risk.routes.structures.traits import HEADERS, WORDS, Traits, merged, stated

_TRAIT_OF = {key_of(header): trait for trait, headers in HEADERS.items() for header in headers}


@dataclass
class TraitReader:
    file: str
    stem: str
    wanted: bool
    """False where the library tells no classes apart, so that nothing is read."""
    _unknown: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def of_lines(self, features: pd.DataFrame, name: str) -> list[Traits]:
        return self._read(self._texts(features, of_points=False), name)

    def of_points(self, points: pd.DataFrame, name: str) -> list[Traits]:
        """Each holds as far as the next point. A blank cell continues the one above."""
        texts = self._texts(points, of_points=True)
        return self._read(texts.where(texts != "").ffill().fillna(""), name)

    def warn(self, log: RunLog) -> None:
        """No error, since a file may use such a field for something else."""
        for header, values in self._unknown.items():
            log.warn(
                msg(
                    "{file}: these values of {field!r} are not understood, and are not used: {values}. "
                    "Use one of: {names}.",
                    file=self.file,
                    field=header,
                    values=listing(map(repr, values), 5),
                    names=list(WORDS[_TRAIT_OF[key_of(header)]]),
                )
            )

    def fields_among(self, features: pd.DataFrame, of_points: bool = False) -> list[str]:
        keys = fields_that_tell(of_points) | _TRAIT_OF.keys() if self.wanted else set()
        return [header for header in features.columns if key_of(str(header)) in keys]

    def _texts(self, features: pd.DataFrame, of_points: bool) -> pd.DataFrame:
        headers = self.fields_among(features, of_points)
        columns = {
            str(header): [plain(text_of(cell)) for cell in features[header]] for header in headers
        }
        return pd.DataFrame(columns, index=range(len(features)), dtype=object)

    def _read(self, texts: pd.DataFrame, name: str) -> list[Traits]:
        if not self.wanted:
            return [Traits()] * len(texts)
        rows = [*map(tuple, texts.to_numpy())]
        found = {
            row: self._of(dict(zip(texts.columns, row, strict=True)), name)
            for row in dict.fromkeys(rows)
        }
        return [found[row] for row in rows]

    def _of(self, fields: dict[str, str], name: str) -> Traits:
        layers = []
        for header, text in fields.items():
            if text and (trait := _TRAIT_OF.get(key_of(header))):
                if traits := stated(trait, text):
                    layers.append(traits)
                else:
                    self._unknown[header][text] = None
        filled = {key_of(header): text for header, text in fields.items() if text}
        return merged(*layers, inferred(filled, name, self.stem))
