"""Read columns of numbers, with a decimal point or a decimal comma."""

import math
import re
import unicodedata

import numpy as np

from tracker.errors import InputError
from tracker.solar.maths import Array

_MISSING = frozenset({"", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "---", "–"})
# No quantity here reaches 3000, so only these can be either thousands or a fraction.
_AMBIGUOUS = re.compile(r"[12]([.,])\d{3}")
_GROUPED = re.compile(r"-?\d{1,3}([.,])\d{3}(?!\1)[.,]\d+")
_DECIMAL = {
    mark: re.compile(rf"^(?![12]\{mark}\d{{3}}$).*\{mark}\d+$", re.MULTILINE) for mark in ".,"
}
_DECORATION = str.maketrans("−", "-", " '\u2019")


class NumberParser:
    """A parser of number columns, which learns the file's decimal mark as it reads."""

    def __init__(self, delimiter: str) -> None:
        self._marks: set[str] = set()
        self._usual = {"."} if delimiter == "," else set()

    def read(self, columns: dict[str, list[str]], lines: list[int]) -> dict[str, Array]:
        texts = {name: "\n".join(cells) for name, cells in columns.items()}
        for mark in _DECIMAL.keys() - self._marks:
            if any(mark in text and _DECIMAL[mark].search(text) for text in texts.values()):
                self._marks.add(mark)
        return {name: self._column(name, columns[name], texts[name], lines) for name in columns}

    def _column(self, name: str, cells: list[str], text: str, lines: list[int]) -> Array:
        present = {mark for mark in ".," if mark in text}
        if not present or (len(present) == 1 and present == (self._marks or self._usual)):
            plain = [cell.replace(",", ".") for cell in cells] if "," in present else cells
            try:
                return np.array([float(cell or "nan") for cell in plain])
            except ValueError:
                pass
        return np.array([self._number(name, *row) for row in zip(cells, lines, strict=True)])

    def _number(self, name: str, cell: str, line: int) -> float:
        text = unicodedata.normalize("NFKC", cell).translate(_DECORATION)
        if text.lower() in _MISSING:
            return math.nan
        if found := _AMBIGUOUS.fullmatch(text):
            marks = self._marks or self._usual & {found[1]}
            if len(marks) != 1:
                raise InputError(
                    f"line {line}: {name} {cell!r} may be a fraction or thousands. Save the file "
                    "with one decimal mark and no thousands separator"
                )
            if found[1] not in marks:
                text = text.replace(found[1], "")
        elif found := _GROUPED.fullmatch(text):
            text = text.replace(found[1], "")
        try:
            return float(text.replace(",", "."))
        except ValueError:
            raise InputError(
                f"line {line}: {name} is {cell[:40]!r}; give a number or leave it empty"
            ) from None
