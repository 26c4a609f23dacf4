"""Notes tell the user what the numbers cannot. Each has a code and names the routes it concerns.

Pages, the terminal and the workbench choose notes by their codes, and never by their words.
"""

from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, Self

from geo_risk.common.messages import Message


class Topic(Enum):
    """A note's topic decides where it is shown. summary.json has every note."""

    DECISIVE = auto()
    """It can overturn the answer, so it comes first on the page and on the terminal."""
    RESULT = auto()
    """It qualifies the answer, and stands under the page's Notes."""
    INPUT = auto()
    """It says how a user's file was read. It stands under Notes, and page one counts these."""
    OPERATION = auto()
    """It is for the person who ran the program, so a page has it only in the appendix."""
    PUBLISHER = auto()
    """It is a quirk of a publisher's files that no user can mend, so only the appendix has it."""
    ASSUMPTION = auto()
    """It marks a value as assumed or fitted, and is listed in the appendix."""
    CREDIT = auto()
    """It names the source of some data, and stands at the foot of the page."""


class Code(Enum):
    """A Code is the kind of a note. Sentences that tell of the same thing share a code."""

    CHAINAGE_DOUBTFUL = auto(), Topic.DECISIVE
    CLASSES_DIFFER = auto(), Topic.DECISIVE
    DESIGNS_DIFFER = auto(), Topic.DECISIVE
    ENDS_APART = auto(), Topic.DECISIVE
    EQUIPMENT_DIFFERS = auto(), Topic.DECISIVE
    OFF_THE_MAP = auto(), Topic.DECISIVE
    REVENUE_DOUBTFUL = auto(), Topic.DECISIVE
    ROAD = auto(), Topic.DECISIVE
    ROAD_AS_RAILWAY = auto(), Topic.DECISIVE
    STRENGTHENED_AGAIN = auto(), Topic.DECISIVE
    VALUES_DOUBTFUL = auto(), Topic.DECISIVE

    ASSETS_LEFT_OUT = auto(), Topic.RESULT
    BUILDINGS_WITHOUT_HAZARD = auto(), Topic.RESULT
    CHAINAGE_ORIGIN = auto(), Topic.RESULT
    CLASS_SHARED = auto(), Topic.RESULT
    CLOSURES_OVERLAP = auto(), Topic.RESULT
    COVER_NEVER_PAYS = auto(), Topic.RESULT
    CURVES_FILLED = auto(), Topic.RESULT
    CURVES_MIXED = auto(), Topic.RESULT
    DATUM_GUESSED = auto(), Topic.RESULT
    FAR_FROM_ROUTE = auto(), Topic.RESULT
    FAULT_CROSSING_DOUBTFUL = auto(), Topic.RESULT
    FIT_DOUBTFUL = auto(), Topic.RESULT
    FLOOR_AREA_ASSUMED = auto(), Topic.RESULT
    FONT_MISSING = auto(), Topic.RESULT
    GROUND_FAR_AWAY = auto(), Topic.RESULT
    GROUND_FILLED = auto(), Topic.RESULT
    HAZARD_CURVES_ONLY = auto(), Topic.RESULT
    HEIGHTS_MISSING = auto(), Topic.RESULT
    KIND_NOT_FITTED = auto(), Topic.RESULT
    LIBRARY_LACKS = auto(), Topic.RESULT
    MIX_FILLS_GAP = auto(), Topic.RESULT
    NEW_TRACK = auto(), Topic.RESULT
    OTHER_READING = auto(), Topic.RESULT
    OUTSIDE_DATA = auto(), Topic.RESULT
    OUTSIDE_MODEL_RANGE = auto(), Topic.RESULT
    PARTLY_RENEWAL = auto(), Topic.RESULT
    PROFILE_DOUBTFUL = auto(), Topic.RESULT
    PUSHOVER_INCOMPLETE = auto(), Topic.RESULT
    RECORD_DOUBTFUL = auto(), Topic.RESULT
    RECORD_MISSING = auto(), Topic.RESULT
    REGISTER_DOUBTFUL = auto(), Topic.RESULT
    RETROFIT_LIMITED = auto(), Topic.RESULT
    REVENUE_LEFT_OUT = auto(), Topic.RESULT
    RIDERS_ASSUMED = auto(), Topic.RESULT
    ROUTE_COMPLETED = auto(), Topic.RESULT
    ROUTE_DOUBTFUL = auto(), Topic.RESULT
    RUPTURE_CHOSEN = auto(), Topic.RESULT
    SEARCH_LIMITED = auto(), Topic.RESULT
    SEPARATE_PIECES = auto(), Topic.RESULT
    SHARED_TRACK = auto(), Topic.RESULT
    SKETCH_DATA = auto(), Topic.RESULT
    SOURCES_ADDED_UP = auto(), Topic.RESULT
    SOURCES_MISSING = auto(), Topic.RESULT
    SOURCES_OUTDATED = auto(), Topic.RESULT
    STATIONS_OFF_LINE = auto(), Topic.RESULT
    STUDY_INPUT_CHANGED = auto(), Topic.RESULT
    STUDY_INPUT_MOVED = auto(), Topic.RESULT
    STUDY_SETTINGS_INHERITED = auto(), Topic.RESULT
    TERMS_OF_USE = auto(), Topic.RESULT
    TILES_MISSING = auto(), Topic.RESULT
    TOO_FEW_SAMPLES = auto(), Topic.RESULT
    TRACK_LEFT_OUT = auto(), Topic.RESULT
    UNIT_DOUBTFUL = auto(), Topic.RESULT
    VALUES_ASSUMED = auto(), Topic.RESULT

    INPUT_CONTRADICTS = auto(), Topic.INPUT
    INPUT_INCOMPLETE = auto(), Topic.INPUT
    INPUT_INTERPRETED = auto(), Topic.INPUT
    INPUT_LEFT_OUT = auto(), Topic.INPUT
    INPUT_NOT_REAL = auto(), Topic.INPUT
    INPUT_NOT_UNDERSTOOD = auto(), Topic.INPUT

    COLUMNS_LEFT_OUT = auto(), Topic.OPERATION
    DOWNLOAD = auto(), Topic.OPERATION
    FILES_KEPT = auto(), Topic.OPERATION
    OPTION_ADJUSTED = auto(), Topic.OPERATION
    OPTION_DECIDES = auto(), Topic.OPERATION
    OPTION_IDLE = auto(), Topic.OPERATION
    RENEWAL_IDLE = auto(), Topic.OPERATION
    STUDY_DATA_KEPT = auto(), Topic.OPERATION

    PUBLISHED_CASE_MISSING = auto(), Topic.PUBLISHER
    PUBLISHED_COUNT_DIFFERS = auto(), Topic.PUBLISHER
    PUBLISHED_RATE_MISSING = auto(), Topic.PUBLISHER

    ASSUMED = auto(), Topic.ASSUMPTION
    CLASS_ASSUMED = auto(), Topic.ASSUMPTION
    GROUND_ASSUMED = auto(), Topic.ASSUMPTION
    LIBRARY_ASSUMED = auto(), Topic.ASSUMPTION
    LIBRARY_FITTED = auto(), Topic.ASSUMPTION
    MIX_ASSUMED = auto(), Topic.ASSUMPTION

    CREDIT = auto(), Topic.CREDIT
    GROUND_CREDIT = auto(), Topic.CREDIT

    def __init__(self, _number: int, topic: Topic) -> None:
        self.topic = topic


class Note(Message):
    """A Note is a message with its code. It concerns the whole run unless it names some routes.

    >>> from geo_risk.common.messages import msg
    >>> note = Note(Code.ROUTE_DOUBTFUL, msg("{name}: it turns back.", name="A"), routes=["A"])
    >>> note, note.routes, note.code.topic.name
    ('A: it turns back.', ('A',), 'RESULT')
    """

    code: Code
    routes: tuple[str, ...]

    def __new__(cls, code: Code, text: Message, routes: Iterable[str] = ()) -> Self:
        note = super().__new__(cls, text.template, text.values, text.plural, text.context)
        note.code = code
        note.routes = tuple(routes)
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        text = Message(self.template, self.values, self.plural, self.context)
        return Note, (self.code, text, self.routes)


def most_pressing(notes: Iterable[Note]) -> list[Note]:
    """Return the notes for a place with little room, such as the terminal, the decisive first."""
    shown = [note for note in notes if note.code.topic is not Topic.PUBLISHER]
    return sorted(shown, key=lambda note: note.code.topic is not Topic.DECISIVE)
