"""Recognising numbers, times and missing values in a cell's text. The patterns suit both Python and Arrow."""

import re

UNCACHED = "#UNCACHED!"  # stands for a formula that was never computed
SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#{3,}")
MISSING = {"", "-", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none"}
BOOLEANS = {"true": True, "false": False, "wahr": True, "falsch": False, "vrai": True, "faux": False}
BOOLEANS |= {"verdadero": True, "verdadeiro": True, "vero": True, "falso": False, "waar": True, "onwaar": False}

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(?!\d))")
_LOOKALIKES = {0x2212: "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}  # minus, and wide digits
_EXPONENT = r"(?:[eE][-+]?\d+)?"
# A number as it is written with each decimal mark, with or without the other mark between thousands.
WRITTEN = {
    ".": rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}",
    ",": rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}",
}
_NUMBER = re.compile("|".join(WRITTEN.values()))

_GAP = "[ \u00a0\u202f]"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DATE = r"(?P<first>\d{1,4}|[a-z]{3,9})[-/. ] ?(?P<second>\d{1,2}|[a-z]{3,9})[-/., ] ?(?P<third>\d{2,4}|\d)"
_MINUTES = r"(?P<hours>\d+):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d))?(?P<fraction>[.,]\d+)?"
_ZONE = rf"(?:{_GAP}?(?P<half>[ap])\.?m\.?)?(?: ?(?P<zone>[a-z]{{1,5}}))?(?: ?(?P<offset>[-+]\d\d?(?::?\d\d)?))?"
_AMOUNT = r"[\d.]+(?:e[-+]?\d+)?"
TIMES = {
    "timestamp": rf"{_WEEKDAY}{_DATE}(?:(?:T|,?{_GAP}+){_MINUTES}{_ZONE})?",
    "clock": rf"(?:(?P<days>\d+)(?: days?,? |\.))?{_MINUTES}(?:{_GAP}?(?P<half>[ap])\.?m\.?)?",
    "period": rf"(?:(?P<whole>\d+) days?|P(?:(?P<days>\d+)D)?T(?:(?P<hours>\d+)H)?(?:(?P<minutes>\d+)M)?"
    rf"(?:(?P<seconds>{_AMOUNT})S)?)",
}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

UNITS = {
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), "milliseconds"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "secondes", "segundos"), "seconds"),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten", "minutos"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "stunden", "heures", "horas"), "hours"),
    **dict.fromkeys(("days", "tage", "jours"), "days"),
}
_UNIT = rf"(?:{'|'.join(UNITS)}|m|d|day)\.?"
_COUNT = r"(?:\d[\d.,]*|one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|\w+teen|twenty|thirty|zero)"
_HEDGE = r"(?:(?:about|approx|around|ca|circa|over|under|roughly|nearly|half)\.? |[~<>≈≤≥] ?)?"
_IN_WORDS = re.compile(rf"{_HEDGE}(?:(?:{_COUNT}|an?(?= )) ?{_UNIT}(?:,? | and )?)+\d*|{_HEDGE}{_COUNT}", re.IGNORECASE)
_MALFORMED = re.compile(
    r"([a-z]{1,7}\.? |[~<>≈] ?|['($€£=#] ?)?[-+]?\d[\d.,:]*([-–/+]\d[\d.,]*)? ?(\w{0,3}|[%)*?€]|\(.*\))|[O\d][O\d.,]+"
)


def plain(cell: str) -> str:
    """`cell` without spaces between thousands, and with ASCII for Unicode minus signs and wide digits."""
    return _SPACES.sub("", cell).translate(_LOOKALIKES)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(cell)))


def kind_of(cell: str) -> str | None:
    """The kind of value in `cell`: "number", "date", a key of `TIMES`, or None."""
    if is_number(cell):
        return "number"
    for kind, pattern in TIMES.items():
        if found := re.fullmatch(pattern, cell, re.IGNORECASE):
            if kind != "timestamp":
                return kind
            if _is_date(found):
                return kind if found["hours"] else "date"
    return None


def _is_date(found: re.Match[str]) -> bool:
    first, second, third = found.group("first", "second", "third")
    if first.isdigit() and second.isdigit():
        spaced = found.string[found.end("first")] == " "
        return not spaced and (len(first) == 4 or len(third) in (2, 4))
    return all(part.isdigit() or part[:3].lower() in MONTHS for part in (first, second))


def is_value(cell: str) -> bool:
    return kind_of(cell) is not None


def is_malformed_value(cell: str) -> bool:
    """Whether `cell` was meant as a value, such as "about 5 min", and so is neither a title nor a column's name."""
    special = cell.casefold().lstrip("+-") in {*MISSING, "inf", "infinity", "∞"} or SPREADSHEET_ERROR.fullmatch(cell)
    return bool(special or (len(cell) < 60 and (_MALFORMED.fullmatch(cell) or _IN_WORDS.fullmatch(cell))))


def unit_named(cell: str) -> str | None:
    """The unit of time, if `cell` names one and holds nothing else."""
    return UNITS.get(cell.casefold().strip("[]()."))
