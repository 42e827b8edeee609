"""Guessing what a column holds from its name."""

import re

from orchestrator.data.cells import UNITS

LABEL_COLUMNS = ("label", "name")  # the columns that give an alternative its label
_IDS = {"id", "no", "nr", "#", "idx", "index", "row", "rownum", "seq", "obs", "fid", "objectid"}
_COUNTED = {"customer", "call", "patient", "ticket", "order", "job", "case", "record", "kunde", "number", "num"}
_GAPS = {"gap", "gaps", "inter", "interarrival", "interarrivals", "iat", "between", "interval", "intervals", "headway"}
_GAPS |= {"diff", "delta", "previous", "last"}
_DURATIONS = {"duration", "durations", "dauer", "length", "service", "services", "wait", "waiting", "handle", "delay"}
_DURATIONS |= {"handling", "talk", "processing", "stay", "los", "repair", "consultation", "travel", "lead", "spent"}
_CLOCKS = {"timestamp", "timestamps", "clock", "epoch", "unix", "datetime", "date", "uhrzeit", "ts", "utc", "at"}
_EVENTS = {"start", "started", "begin", "end", "ended", "finish", "finished", "departure", "opened", "closed"}
REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks"}
_ARRIVALS = {"arrival", "arrivals", "arrived", "arrive", "ankunft", "received", "created"}


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def has_word(name: str, vocabulary: set[str]) -> bool:
    return not vocabulary.isdisjoint(words(name))


def key(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name).casefold()


def is_identifier(name: str) -> bool:
    own = words(name)
    return bool(own) and (own[-1] in _IDS or own[0] == "id" or (len(own) > 1 and set(own) <= _COUNTED))


def is_counted(name: str) -> bool:
    """Whether it names a thing that rows are numbered by, such as a call."""
    return key(name) in _COUNTED


def is_cumulative(name: str) -> bool:
    return any(word == "cum" or word.startswith("cumul") for word in words(name))


def is_gap(name: str) -> bool:
    return has_word(name, _GAPS) and not is_cumulative(name)


def is_length(name: str) -> bool:
    """Whether it names a length of time, and not a point in it."""
    is_point = has_word(name, _EVENTS | _CLOCKS) or is_cumulative(name)
    return is_gap(name) or (has_word(name, _DURATIONS) and not is_point)


def is_clock(name: str) -> bool:
    return (has_word(name, _CLOCKS) or is_cumulative(name)) and not is_gap(name)


def is_arrival(name: str) -> bool:
    return has_word(name, _ARRIVALS) and not is_length(name)


def is_moment(name: str) -> bool:
    return not is_length(name) and (is_clock(name) or is_arrival(name) or has_word(name, _EVENTS))


def unit_in(name: str) -> str | None:
    """The unit of time that ends a name such as `wait_min` or `Wait (s)`."""
    own = words(name)
    return UNITS.get(own[-1]) if own else None
