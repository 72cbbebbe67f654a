"""What each ranking word of a typed query stands for: a typed word, its correction, or a thesaurus's label."""

from collections.abc import Mapping, Sequence

from mappings.query.small_words import FOLDED_SMALL_WORDS
from mappings.query.typed import Term, TypedText
from mappings.words import split

# How much a word counts, beside a meaningful one that was typed. Tuned on the benchmark's odd-numbered questions.
LABEL_SHARE = 0.7
SMALL_SHARE = 0.1
REPEAT_SATURATION = 8  # BM25's k3: a word that is typed twice counts 1.8
PHRASE_EFFECT = 1.0  # one word of a longer label says less than a label of one word


class WordRoles:
    """Words are known by their numbers in the query's ranking words."""

    def __init__(self, typed: Sequence[TypedText], words: Sequence[str]) -> None:
        self._numbers = {word: number for number, word in enumerate(words)}
        sought = [term for text in typed for term in text.terms if term.is_sought]
        small = [term.text for text in typed for term in text.terms if term.role == "small"]
        own = {number for term in sought for number in self._numbered(term.text)}
        # A work that has both a word and its stand-in is credited with the better of the two.
        self.stands_for: dict[int, int] = {}
        self._shares = {
            number: SMALL_SHARE for number in self._numbered(" ".join(small)) if number not in own
        }
        self._emphasis = {
            number: term.times * (REPEAT_SATURATION + 1) / (term.times + REPEAT_SATURATION)
            for term in sought
            if term.times > 1
            for number in self._numbered(term.text)
        }
        for term in sought:
            self._add_stand_ins(term, own)
        # For each group of alternatives, the sets of words of which a work must have one whole.
        self._needed = [
            [set(self._numbered(each)) for term in group for each in (term.text, term.correction) if each]
            for text in typed
            for group in text.groups
        ]

    def _numbered(self, text: str) -> list[int]:
        return [self._numbers[word] for word in split(text) if word in self._numbers]

    def _add_stand_ins(self, term: Term, own: set[int]) -> None:
        if not (typed := self._numbered(term.text)):
            return
        for number in set(self._numbered(term.correction)) - own:
            self.stands_for[number] = typed[0]
        for label in term.labels:
            numbers = self._numbered(
                " ".join(word for word in split(label) if word not in FOLDED_SMALL_WORDS)
            )
            new = [number for number in numbers if number not in own]
            # A label of two typed words comes once for each, and gives each of them one of its own words.
            if free := [number for number in new if number not in self.stands_for]:
                self.stands_for[free[0]] = typed[0]
            for number in new:
                share = LABEL_SHARE / len(new) ** PHRASE_EFFECT
                self._shares[number] = max(share, self._shares.get(number, 0))

    def weights(self, rarities: Sequence[float]) -> list[float]:
        """A stand-in never outweighs the typed word, however much rarer it is."""
        typed = [self.stands_for.get(number, number) for number in range(len(rarities))]
        return [
            self._shares.get(number, 1) * self._emphasis.get(word, 1) * min(rarities[number], rarities[word])
            for number, word in enumerate(typed)
        ]

    def has_all(self, held: Mapping[int, float]) -> bool:
        """Whether a record with these words has every one that was typed."""
        return all(any(held.keys() >= words for words in choices) for choices in self._needed)
