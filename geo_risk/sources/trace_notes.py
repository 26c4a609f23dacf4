"""This module words what was left out, doubted and guessed in a file of active-fault traces."""

from collections import Counter, defaultdict
from enum import Enum, IntEnum, auto

from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note


class Unusable(Enum):
    PLATE_BOUNDARY = auto()
    NO_SLIP_RATE = auto()
    NO_LINE = auto()


class Doubt(Enum):
    SHORT_PARTS = auto()
    OUTSIDE_BOUNDS = auto()
    UNREADABLE = auto()
    NO_WIDTH = auto()


class Guess(IntEnum):
    """A Guess is a value that a trace lacks. A trace's guesses are told in this order."""

    NET_SLIP = auto()
    DIP = auto()
    DIP_SIDE = auto()
    LOWER_DEPTH = auto()
    RAKE = auto()
    UPPER_DEPTH = auto()
    MEAN_OF_BOUNDS = auto()


class TraceNotes:
    """TraceNotes gather the traces' names, or their number, into one note for each kind.

    A doubt or a guess comes with its field or number, if it has one.
    """

    def __init__(self) -> None:
        self.unusable: dict[Unusable, list[str]] = defaultdict(list)
        self.doubts: dict[tuple[Doubt, str | float], list[str]] = defaultdict(list)
        self.guesses: Counter[tuple[Guess, str | float]] = Counter()

    def left_out(self) -> list[Message]:
        return [_left_out(reason, names) for reason, names in self.unusable.items()]

    def warnings(self, file: str) -> list[Note]:
        return [
            Note(Code.INPUT_CONTRADICTS, _doubted(*doubt, file, names))
            for doubt, names in self.doubts.items()
        ]

    def assumptions(self, file: str) -> list[Message]:
        return [_guessed(*guess, file, count) for guess, count in self.guesses.items()]


def _left_out(reason: Unusable, names: list[str]) -> Message:
    traces = {"count": len(names), "names": listing(names)}
    match reason:
        case Unusable.PLATE_BOUNDARY:
            return msg("{count} subduction thrusts or spreading ridges ({names})", **traces)
        case Unusable.NO_SLIP_RATE:
            return msg("{count} with no usable slip rate ({names})", **traces)
        case Unusable.NO_LINE:
            return msg("{count} with no usable line ({names})", **traces)


def _doubted(doubt: Doubt, detail: str | float, file: str, names: list[str]) -> Message:
    traces = {"file": file, "count": len(names), "names": listing(names)}
    match doubt:
        case Doubt.SHORT_PARTS:
            return msg(
                "{file}: parts with ends under {metres} m apart are left out on {count} of the "
                "traces: {names}.",
                metres=detail,
                **traces,
            )
        case Doubt.OUTSIDE_BOUNDS:
            return msg(
                "{file}: the most likely {field} is used, though outside its own bounds, "
                "on {count} of the traces: {names}.",
                field=detail,
                **traces,
            )
        case Doubt.UNREADABLE:
            return msg(
                "{file}: {field} is unreadable or impossible, and taken as missing, on {count} of "
                "the traces: {names}.",
                field=detail,
                **traces,
            )
        case Doubt.NO_WIDTH:
            return msg(
                "{file}: the seismogenic depths leave no width, and are taken as missing, "
                "on {count} of the traces: {names}.",
                **traces,
            )


def _guessed(guess: Guess, detail: str | float, file: str, count: int) -> Message:
    traces = {"file": file, "count": count}
    match guess:
        case Guess.NET_SLIP:
            return msg(
                "Sources: {count} of the traces of {file} take a net slip rate made from its "
                "components.",
                **traces,
            )
        case Guess.DIP:
            return msg(
                "Sources: {count} of the traces of {file} take an assumed dip of {dip} degrees.",
                dip=detail,
                **traces,
            )
        case Guess.DIP_SIDE:
            return msg(
                "Sources: {count} of the traces of {file} take an assumed dip to the right of the "
                "line as drawn.",
                **traces,
            )
        case Guess.LOWER_DEPTH:
            return msg(
                "Sources: {count} of the traces of {file} take an assumed lower depth of {km:g} "
                "km.",
                km=detail,
                **traces,
            )
        case Guess.RAKE:
            return msg(
                "Sources: {count} of the traces of {file} take an assumed rake, from slip_type.",
                **traces,
            )
        case Guess.UPPER_DEPTH:
            return msg(
                "Sources: {count} of the traces of {file} take an assumed upper depth of {km:g} "
                "km.",
                km=detail,
                **traces,
            )
        case Guess.MEAN_OF_BOUNDS:
            return msg(
                "Sources: {count} of the traces of {file} take the mean of the given bounds as "
                "{field}.",
                field=detail,
                **traces,
            )
