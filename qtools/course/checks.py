"""What a problem set calls: a student's numbers, and checks on their answers."""

import copy
import math
import os
import reprlib
import sys
import traceback
from collections.abc import Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from qtools.course import variants
from qtools.course.key import CLOSE, Answer, Key

ID_FILE = "student_id.txt"


class NotYet(AssertionError):
    """A check that did not pass. It must raise, because nbgrader gives the points otherwise."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of a traceback."""
        return [f"✗ {self}"]


class ProblemSet:
    """One student's copy of a set. Without a key, as in the solutions, checks show the answers."""

    def __init__(self, name: str, student_id: str | int, key: str | None = None) -> None:
        if os.environ.get("NBGRADER_EXECUTION") == "autograde":
            student_id = _id_on_submission()
            if key is None:
                raise NotYet("A problem set cannot be graded without its key.")
        if not isinstance(student_id, str | int) or not str(student_id).strip():
            raise NotYet(
                "Type your student id between the quotes in the cell above. "
                "Run that cell, and then this one again."
            )
        try:
            self._key = None if key is None else Key.unpack(key)
        except ValueError as error:
            raise NotYet(error) from None
        self._name, self._student_id = name, str(student_id).strip()
        # Answers are looked up by name, so that a missing one is a message and not a NameError.
        self._namespace = sys._getframe(1).f_globals
        self._forced_variant: int | None = None
        self._drawn: list[Given] = []

    def given(self, where: variants.Condition | None = None, **choices: Sequence[Any]) -> "Given":
        """Show and return this student's pick from each list, among those that `where` accepts."""
        for name, values in choices.items():
            if hasattr(Given, name):
                raise ValueError(f"A given number cannot be called `{name}`. Rename it.")
            if not isinstance(values, list | tuple | range) or not values:
                raise ValueError(f"{name} must be a list or a range of values to choose from.")
        problem = variants.signature(self._name, choices)
        variant = self._forced_variant
        if variant is None:
            variant = variants.variant_of(self._student_id, problem)
        numbers = variants.draw(problem, variant, choices, where)
        print(f"Numbers for {self._student_id}:")
        for name, value in numbers.items():
            print(f"  {name} = {value!r}")
        self._drawn.append(Given(self, f"{problem}/{variant}", numbers))
        return self._drawn[-1]

    def test(
        self, name: str, *arguments: Any, expect: Any, hint: str = "", rel: float = 1e-6
    ) -> None:
        """Call the function of this name, and compare its result with `expect`."""
        function = self._namespace.get(name)
        if not callable(function):
            raise NotYet(f"There is no function `{name}` yet. Run the cell that defines it.")
        call = f"{name}({', '.join(map(_brief, arguments))})"
        try:
            result = function(*copy.deepcopy(arguments))
        except Exception as error:
            lines = [
                frame.line
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.name == name and frame.line
            ]
            place = f"\n  at the line: {lines[-1]}" if lines else ""
            raise NotYet(f"{call} raised {type(error).__name__}: {error}{place}") from None
        if result is ...:
            raise NotYet(f"`{name}` is not written yet. Replace the dots, and run its cell.")
        if result is None:
            raise NotYet(f"{call} returned nothing. Does it end with `return`?")
        if not _agrees(result, expect, rel):
            raise NotYet(f"{call} gave {_brief(result)}, not {_brief(expect)}. {hint}".strip())
        print(f"✓ {call}")


class Given:
    """The numbers of one problem, as attributes, and the checks that depend on them."""

    def __init__(self, problems: ProblemSet, case: str, numbers: dict[str, Any]) -> None:
        vars(self).update(numbers)
        self._problems, self._case, self._numbers = problems, case, numbers
        self._answers: dict[str, Answer] = {}
        self._slips: list[tuple[str, Answer, str]] = []

    def __repr__(self) -> str:
        return ", ".join(f"{name} = {value!r}" for name, value in self._numbers.items())

    def slip(self, says: str, /, **wrong: Any) -> None:
        """In a solution: the answers that a classic mistake leads to, and what to say about it."""
        self._slips += [(name, _as_answer(name, value), says) for name, value in wrong.items()]

    def check(self, *names: str) -> None:
        """Check these variables in order, and stop at the first that is not right."""
        key = self._problems._key
        for name in names:
            answer = _as_answer(name, self._problems._namespace.get(name, ...))
            self._answers[name] = answer
            if key is None:
                print(f"{name} = {_brief(answer, figures=4)}")
            elif key.knows(self._case, name, answer):
                print(f"✓ `{name}` is right.")
            else:
                raise NotYet(f"`{name}` {self._diagnosis(key, name, answer)}")

    def _diagnosis(self, key: Key, name: str, answer: Answer) -> str:
        for slip in key.slips.get(name, []):
            if key.knows(self._case, name, answer, slip):
                return f"is not right. {slip}"
        if name in key.words:
            if variants.normal_form(str(answer)) in key.words[name]:
                return "is not right. Look again at what your numbers say."
            return f"should be one of {', '.join(map(repr, key.words[name]))}."
        if isinstance(answer, str):
            return "should be a number, with no quotes or units."
        if key.knows(self._case, name, answer, reach=CLOSE):
            return "is close, but not right. If you rounded on the way, keep more figures."
        if 0 < answer <= 100 and key.knows(self._case, name, answer / 100):
            return "is not right. Is it a percentage? Give a share as a number from 0 to 1."
        return "is not right. Check your units, and try the hint."


def _id_on_submission() -> str:
    """nbgrader runs a notebook in autograded/STUDENT/SET/. `qtools grade` adds the exact id."""
    file = Path(ID_FILE)
    return file.read_text(encoding="utf-8") if file.exists() else Path.cwd().parent.name


def _as_answer(name: str, value: Any) -> Answer:
    if value is ... or value is None:
        raise NotYet(f"`{name}` has no answer yet. Fill it in above, and run that cell first.")
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, str | bool):
        return str(value)
    if not isinstance(value, Real):
        comma = " For decimals use a point, not a comma." if isinstance(value, tuple) else ""
        raise NotYet(f"`{name}` should be a single value, not {_brief(value)}.{comma}")
    if isinstance(value, Integral):
        return int(value) if abs(int(value)) <= sys.float_info.max else math.inf
    if math.isnan(value):
        raise NotYet(f"`{name}` is NaN. Look for 0/0, or the root or log of a negative number.")
    return float(value)


def _agrees(result: Any, expected: Any, rel: float) -> bool:
    if isinstance(expected, str):
        return isinstance(result, str) and result == expected
    try:
        if isinstance(expected, tuple):
            return all(_agrees(r, e, rel) for r, e in zip(result, expected, strict=True))
        result, expected = np.asarray(result, dtype=float), np.asarray(expected, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return False
    # Noise passes for an expected 0, but a tiny probability must have its digits.
    return result.shape == expected.shape and bool(
        np.isclose(result, expected, rel, np.where(expected == 0, 1e-12, 0), equal_nan=True).all()
    )


def _brief(value: Any, figures: int = 7) -> str:
    """Short, and the same on every machine."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return f"{float(f'{value:.11g}'):.{figures}g}"
    if isinstance(value, list | tuple):
        items = ", ".join(map(_brief, value[:6]))
        items += f", … {len(value)} in all" if len(value) > 6 else ""
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    if callable(value) and hasattr(value, "__name__"):
        return value.__name__
    text = reprlib.Repr()
    text.maxother = 60
    return type(value).__name__ if " at 0x" in repr(value) else text.repr(value)
