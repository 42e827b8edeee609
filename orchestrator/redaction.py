"""Keeps credentials in a URI out of everything that is printed or stored."""

import re

_USER_INFO = re.compile(r"(?<=://)[^\s/][^\s]*@")
_SECRET_PARAMETER = re.compile(r"(?i)([?&;][\w.-]*(?:pass|pwd|token|secret|key|sig|auth)[\w.-]*=)[^\s&;'\"]+")


def redact(text: str) -> str:
    return _SECRET_PARAMETER.sub(r"\1REDACTED", _USER_INFO.sub("REDACTED@", text))
