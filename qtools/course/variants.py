"""From a student's id to their numbers. Notebooks already handed out depend on every detail."""

import hashlib
import json
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

VARIANTS = 100
MAX_ATTEMPTS = 1000

Choices = Mapping[str, Sequence[Any]]
Condition = Callable[[SimpleNamespace], bool]


def normal_form(text: str) -> str:
    """The same for any case, spacing or encoding of accents."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return " ".join(unicodedata.normalize("NFKC", folded).split())


def digest(*parts: Any) -> bytes:
    return hashlib.sha256(json.dumps(parts).encode()).digest()


def _pick(count: int, *parts: Any) -> int:
    return int.from_bytes(digest(*parts), "big") % count


def signature(set_name: str, choices: Choices) -> str:
    """Identifies a problem by its choices, so that adding another does not disturb it."""
    return digest(set_name, {name: list(values) for name, values in choices.items()}).hex()


def variant_of(student_id: str, problem: str) -> int:
    return _pick(VARIANTS, normal_form(student_id), problem)


def draw(problem: str, variant: int, choices: Choices, where: Condition | None) -> dict[str, Any]:
    for attempt in range(MAX_ATTEMPTS):
        numbers = {
            name: values[_pick(len(values), problem, variant, attempt, name)]
            for name, values in choices.items()
        }
        if where is None or where(SimpleNamespace(**numbers)):
            return numbers
    raise ValueError("`where` refuses nearly every combination. Loosen it, or change the choices.")
