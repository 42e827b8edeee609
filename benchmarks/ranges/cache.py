"""Results on disk, one small file each, so that several processes can share a folder."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any


def cached(path: Path, compute: Callable[..., Any], *arguments: Any) -> Any:
    if not path.exists():
        text = json.dumps(compute(*arguments))
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(text)
        draft.replace(path)
    return json.loads(path.read_text())
