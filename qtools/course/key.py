"""Fingerprints that recognise an answer without stating it.

A number is placed on a logarithmic grid, and only a hash of its place is kept. An answer is
recognised if one of the places next to its own has that hash.
"""

import base64
import json
import math
import zlib
from dataclasses import dataclass, field

from qtools.course.variants import digest, normal_form

FORMAT = 1
STEP = 0.0005
# Within 0.1% always matches, which is twice the worst error of four significant figures.
RIGHT = 2
CLOSE = 20
PRINT_BYTES = 4

Answer = int | float | str


def place(answer: Answer) -> str:
    """Words and ints are held exactly, and floats to within a step."""
    if isinstance(answer, str):
        return f"'{normal_form(answer)}"
    if isinstance(answer, int) or math.isinf(answer):
        return f"={answer}"
    return "=0" if abs(answer) < 1e-12 else _on_grid(answer, 0)


def places_near(answer: Answer, reach: int) -> set[str]:
    if isinstance(answer, str) or math.isinf(answer) or abs(answer) < 1e-12:
        return {place(answer)}
    places = {_on_grid(answer, shift) for shift in range(-reach, reach + 1)}
    if math.isclose(answer, round(answer), abs_tol=1e-9):
        places.add(place(round(answer)))
    return places


def _on_grid(number: float, shift: int) -> str:
    return f"{'+' if number > 0 else '-'}{round(math.log(abs(number)) / STEP) + shift}"


@dataclass
class Key:
    prints: set[bytes] = field(default_factory=set)
    # Both by the name of the answer: what each slip says, and the words to choose from.
    slips: dict[str, list[str]] = field(default_factory=dict)
    words: dict[str, list[str]] = field(default_factory=dict)

    def add(self, case: str, name: str, answer: Answer, slip: str = "") -> None:
        self.prints.add(digest(case, name, slip, place(answer))[:PRINT_BYTES])
        if slip and slip not in self.slips.setdefault(name, []):
            self.slips[name].append(slip)
        if isinstance(answer, str):
            self.words[name] = sorted({*self.words.get(name, []), normal_form(answer)})

    def knows(
        self, case: str, name: str, answer: Answer, slip: str = "", reach: int = RIGHT
    ) -> bool:
        return any(
            digest(case, name, slip, near)[:PRINT_BYTES] in self.prints
            for near in places_near(answer, reach)
        )

    def pack(self) -> str:
        # Level 0 adds zlib's checksum, and gives the same bytes with every build of zlib.
        notes = json.dumps({"slips": self.slips, "words": self.words}).encode()
        packed = zlib.compress(notes + b"\n" + b"".join(sorted(self.prints)), level=0)
        return f"{FORMAT}:{base64.b64encode(packed).decode()}"

    @classmethod
    def unpack(cls, text: str) -> "Key":
        version, _, body = text.partition(":")
        if version.isdecimal() and int(version) > FORMAT:
            raise ValueError("This problem set needs a later release of the course. Update yours.")
        try:
            notes, _, prints = zlib.decompress(base64.b64decode(body)).partition(b"\n")
        except (ValueError, zlib.error):
            raise ValueError(
                "The key in this cell has been changed. Copy the cell from a fresh problem set."
            ) from None
        starts = range(0, len(prints), PRINT_BYTES)
        return cls({prints[i : i + PRINT_BYTES] for i in starts}, **json.loads(notes))
