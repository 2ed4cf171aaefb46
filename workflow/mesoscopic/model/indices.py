"""Indexed species, such as X[1..k], written out as X1, X2, … before a formula is read.

A name in square brackets that is no parameter is a letter. A line stands for all the ways to give
its letters different values that keep every index within its range.
"""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

from mesoscopic import limits
from mesoscopic.errors import ModelError, located, quoted, suggestion
from mesoscopic.model import expression as ex
from mesoscopic.model.parser import NAME, parse, whole

Letters = Mapping[str, int]

_DECLARED = re.compile(rf"({NAME})\s*\[([^\[\]]+?)(?:\.\.\.?|…)([^\[\]]+)\]")
_INDEXED = re.compile(rf"({NAME})\s*\[([^\[\]]*)\]")
_GATHERING = re.compile(r"(?<!\w)(sum|max|min)\s*\(")
_WORD = re.compile(rf"(?<![\w.]){NAME}")
_REMAINDER = re.compile(r"(\w+|\([^()]*\))\s*%\s*(\w+|\([^()]*\))")
_MOST_TRIED = 20 * limits.REACTIONS


class Indices:
    def __init__(self, parameters: Mapping[str, float], ranges: Mapping[str, range]) -> None:
        self.parameters = parameters
        self.ranges = dict(ranges)
        self.structure: set[str] = set()
        """The parameters that some index has used."""
        self._values: dict[tuple[object, ...], int] = {}

    def declare(self, entry: str) -> list[str]:
        """The species that an entry of `species` stands for."""
        found = _DECLARED.fullmatch(entry.strip())
        if not found:
            if "[" in entry:
                raise ModelError(f"cannot read {quoted(entry)}. Write a range, as in X[1..k].")
            return [entry]
        name, first, last = found[1], self._value(found[2], {}), self._value(found[3], {})
        if not 0 <= first <= last:
            raise ModelError(
                f"{entry} runs from {first} to {last}. A range must rise, and start at 0 or more."
            )
        if name in self.ranges:
            raise ModelError(f"{name} has two ranges. Keep one.")
        limits.check("species", last - first + 1, limits.SPECIES, "Shorten the range.")
        self.ranges[name] = range(first, last + 1)
        return [f"{name}{index}" for index in self.ranges[name]]

    def adopt(self, key: str, names: list[str]) -> None:
        """Let sums run over indexed observables, given the names that a key stood for."""
        if found := _INDEXED.fullmatch(key.strip()):
            known = [*self.ranges.get(found[1], ())]
            indices = known + [int(name.removeprefix(found[1])) for name in names]
            self.ranges[found[1]] = range(min(indices, default=0), max(indices, default=-1) + 1)

    def instances(self, head: str, *formulas: str) -> Iterator[list[str]]:
        """The texts written out, for each choice of the letters that are in no sum."""
        texts = [head, *formulas]
        if not any("[" in text for text in texts):
            yield texts
            return
        outside = [_without_gatherings(text) for text in texts]
        own = self._letters(outside[0].partition("@")[0])
        for letter in self._letters(*outside):
            if letter not in own:
                raise ModelError(
                    f"the index {letter} has no value here. Put its term in sum(), or define "
                    f"{letter} as a parameter."
                )
        choices = list(self._choices(" ".join(outside), {}))
        if not (choices or self.structure):  # with a parameter, a short range may leave none
            raise ModelError("this stands for nothing: no index is within its range. Correct it.")
        for letters in choices:
            yield [self._written_out(text, letters) for text in texts]

    def _letters(self, *texts: str) -> list[str]:
        indices = [index for text in texts for _, index in _INDEXED.findall(text)]
        names = ex.names(*map(_parsed, indices))
        return [name for name in names if name not in self.parameters]

    def _choices(self, text: str, bound: Letters) -> Iterator[Letters]:
        uses = [(name, index) for name, index in _INDEXED.findall(text) if name in self.ranges]
        free = [letter for letter in self._letters(text) if letter not in bound]
        ranges = [self._range_of(letter, uses) for letter in free]
        limits.check("cases", math.prod(map(len, ranges)), _MOST_TRIED, "Shorten the ranges.")
        varying = [(name, index) for name, index in uses if set(ex.names(_parsed(index))) & {*free}]
        for values in itertools.product(*ranges):
            letters = {**bound, **dict(zip(free, values, strict=True))}
            is_distinct = len(set(letters.values())) == len(letters)
            if is_distinct and all(self._value(i, letters) in self.ranges[n] for n, i in varying):
                yield letters

    def _range_of(self, letter: str, uses: list[tuple[str, str]]) -> range:
        """That of the first species that has it for its index, or else in its index."""
        plain = [name for name, index in uses if index.strip() == letter]
        for name in plain + [name for name, index in uses if letter in ex.names(_parsed(index))]:
            return self.ranges[name]
        raise ModelError(
            f"the index {letter} belongs to no indexed species here. Declare one, as in "
            f"species: ['X[1..k]']. {suggestion(letter, self.ranges)}"
        )

    def _value(self, index: str, letters: Letters) -> int:
        key = (index, *letters.items())
        if key not in self._values:
            expr, known = _parsed(index), {**self.parameters, **letters}
            for name in ex.names(expr):
                if name not in known:
                    raise ModelError(f"unknown name {quoted(name)}. {suggestion(name, known)}")
            self.structure |= set(ex.names(expr)) - set(letters)
            value = ex.value_of(expr, {name: float(known[name]) for name in known})
            if value < 0 and value.is_integer():
                return int(value)
            self._values[key] = whole(f"the index {index.strip()}", value, least=0)
        return self._values[key]

    def _written_out(self, text: str, letters: Letters) -> str:
        for start, end, function, inner in _gatherings(text):
            choices = self._choices(_without_gatherings(inner), letters)
            terms = [f"({self._written_out(inner, choice)})" for choice in choices]
            gathered = f"({' + '.join(terms) or 0})"
            if function != "sum" and len(terms) > 1:
                gathered = f"{function}({', '.join(terms)})"
            limits.check("characters", len(gathered), limits.YAML_BYTES, "Shorten the ranges.")
            before, after = (
                self._written_out(part, letters) for part in (text[:start], text[end:])
            )
            return f"{before}{gathered}{after}"
        named = _INDEXED.sub(lambda found: self._name(found[1], found[2], letters), text)
        return _WORD.sub(lambda word: str(letters.get(word[0], word[0])), named)

    def _name(self, name: str, index: str, letters: Letters) -> str:
        value = self._value(index, letters)
        if value not in self.ranges.get(name, [abs(value)]):
            raise ModelError(f"there is no {name}[{value}]. Keep {name}[{index}] within its range.")
        return f"{name}{value}"


@lru_cache(maxsize=256)
def _parsed(index: str) -> ex.Expr:
    with located(f"the index [{index}]"):
        return parse(_REMAINDER.sub(r"(\1 - \2 * floor(\1 / \2))", index))


def _gatherings(text: str) -> Iterator[tuple[int, int, str, str]]:
    """The outermost calls of sum, max and min with one indexed argument, and where they are."""
    end = 0
    for found in _GATHERING.finditer(text):
        depth = 0
        for position in range(found.end() - 1, len(text) if found.start() >= end else 0):
            depth += (text[position] == "(") - (text[position] == ")")
            if depth == 1 and text[position] == ",":
                break
            if depth == 0:
                if "[" in (inner := text[found.end() : position]):
                    end = position + 1
                    yield found.start(), end, found[1], inner
                break


def _without_gatherings(text: str) -> str:
    for start, end, _, _ in reversed(list(_gatherings(text))):
        text = f"{text[:start]} {text[end:]}"
    return text
