"""A word in its other number: the plural of a singular, and the singular of a plural.

Stemming cannot do this. It needs the record's language, it parts `volcán` from `volcanes`, and its stems are
no words that a target could be sent. A lemmatiser goes only one way, from the plural. So these are rules on
endings, for English, Spanish, Portuguese and French. Every rule that fits gives a form, and a form that is no
real word merely finds nothing.
"""

import re
from collections.abc import Callable, Collection
from functools import lru_cache

from mappings.words import fold

_SHORTEST, _LONGEST = 3, 40
_STRESSED = dict(zip("aeiou", "áéíóú", strict=True))
_Rule = tuple[str, str | Callable[[re.Match[str]], str]]


def _stressed(found: re.Match[str]) -> str:
    return _STRESSED[found[1]] + found[2]


def _unstressed(found: re.Match[str]) -> str:
    return fold(found[1]) + found[2]


# An ending, and what takes its place, the more general first.
# Endings are also given without their accents, as people type them.
_RULES: dict[str, list[_Rule]] = {
    "en": [
        ("(?<![sxz])(?<![cs]h)(?<![^aeiou]y)", "s"),
        ("(?<![su])(?<!si)s", ""),
        ("(?<=[^aeiou])y", "ies"),
        ("(?<=..)ies", "y"),
        ("(ss|us|x|z|ch|sh|(?:can|tat|mat|her|ech|nad|uit|zer)o)", r"\1es"),
        ("(ss|us|x|z|ch|sh|o)es", r"\1"),
        ("(l|ea|oa|ie)f", r"\1ves"),
        ("(l|ea|oa|ie)ves", r"\1f"),
        ("(kni|li|wi)fe", r"\1ves"),
        ("(kni|li|wi)ves", r"\1fe"),
        ("sis", "ses"),
        ("(ly|the|cri|no|oa|op|ne|to|io)ses", r"\1sis"),
    ],
    "es": [
        ("(?<=[aeiouáéó])", "s"),
        ("(?<=[aeiouáéó])(?<!ione)(?<!dade)s", ""),
        ("([íú]|[aeiouáéíóú][lrdj]|[aeo]y)", r"\1es"),
        ("([íú]|[aeiouáéíóú][lrdj]|[aeo]y)es", r"\1"),
        ("z", "ces"),
        ("(?<=[aeiouí])ces", "z"),
        # The stress stays on its syllable, so the written accent comes and goes: volcán, volcanes.
        ("([áéíóú])([ns])", lambda found: _unstressed(found) + "es"),
        ("(?<!ti)(?<=[aeiou][aiou]|[^aeiou][aiou])n", "nes"),
        ("([aeiou])(n)es", _stressed),
        ("([aeiou])([^aeiou]+en)", lambda found: _stressed(found) + "es"),
        ("([áéíóú])([^aeiou]+en)es", _unstressed),
        ("(?<=c)ion", "ión"),
    ],
    "pt": [
        ("(?<=[aeiouáéêóôã])", "s"),
        ("(?<=[aeiouáéêóôã])(?<![õo]e)s", ""),
        ("(?<=[aeiouí][rz])", "es"),
        ("(?<=[aeiouí][rz])es", ""),
        ("[çc][ãa]o", "ções"),
        ("[çc](?:[õo]es|ao)", "ção"),
        ("(?<![çc])[ãa]o", "ões"),
        ("(?<![çc])[õoãa]es", "ão"),
        ("(?<=[aeiou])m", "ns"),
        ("(?<=[eiu])ns", "m"),
        ("(?<=[aeou])l", "is"),
        ("(?<=[aeou])is", "l"),
        ("([éó])is", lambda found: fold(found[1]) + "l"),
        ("il", "is"),
        ("(?<=[tnr])is", "il"),
        ("(?<=[cst])il", "eis"),
        ("(?<=[cst])eis", "il"),
        ("ês", "eses"),
    ],
    "fr": [
        ("(?<![sxz])(?<![ae]u)(?<![^aeiou]y)", "s"),
        ("(?<![su])(?<!si)s", ""),
        ("(?<=ou)s", ""),
        ("(?<=au|eu|ou)", "x"),
        ("(?<=au|eu|ou)x", ""),
        ("al", "aux"),
        ("(?<!e)aux", "al"),
    ],
}
# Singular and plural, where no ending tells.
_PAIRS = {
    "en": "child children, man men, woman women, person people, foot feet, tooth teeth, goose geese, mouse mice, "
    "phenomenon phenomena, criterion criteria, polyhedron polyhedra, bacterium bacteria, curriculum curricula, "
    "spectrum spectra, nucleus nuclei, fungus fungi, radius radii, stimulus stimuli, matrix matrices, "
    "vertex vertices, vortex vortices, index indices, axis axes, basis bases, formula formulae, alga algae, "
    "larva larvae, gas gases, lens lenses, quiz quizzes, menu menus",
    "es": "país países, mes meses, gas gases, dios dioses, inglés ingleses, francés franceses, interés intereses, "
    "compás compases, autobús autobuses, tren trenes, bien bienes, gen genes, pan panes, plan planes, fin fines, "
    "carácter caracteres, régimen regímenes, club clubes",
    "pt": "país países, mês meses, gás gases, deus deuses, pão pães, cão cães, alemão alemães, som sons",
    "fr": "travail travaux, vitrail vitraux, corail coraux, œil yeux, ciel cieux, tissu tissus, contenu contenus, "
    "individu individus",
}
# Their last letter is no plural's: `news` is not `new`.
_UNCHANGING = re.compile(
    "news|means|series|species|politics|economics|physics|mathematics|paris|lunes|martes|viernes|temps|corps|"
    "cours|fois|mois|pays|sens"
)
# Spellings that rule a language out, which spares its forms.
_FOREIGN = {
    "en": re.compile("[^a-z]|cion|ione"),
    "es": re.compile("[ãõçâêôàèùîûœkw]|[tsp]h|ss|y[^aeiou]|tion"),
    "pt": re.compile("[ñèùîûœkwy]|[tsp]h|ll|[tc]i[oó]n"),
    "fr": re.compile("[ñãõáíóúw]|sh|cion"),
}
PLURAL_LANGUAGES = tuple(_RULES)
_COMPILED = {
    language: [(re.compile(f"(?:{ending})$"), replacement) for ending, replacement in rules]
    for language, rules in _RULES.items()
}
_IRREGULAR = {
    language: {fold(word): pair.split() for pair in pairs.split(", ") for word in pair.split()}
    for language, pairs in _PAIRS.items()
}


def forms_of(word: str, languages: Collection[str] = ()) -> tuple[str, ...]:
    """The word in lower case, then its forms in these languages. With none that has rules, those in all."""
    return _forms(word.lower(), tuple(each for each in _RULES if each in languages) or tuple(_RULES))


@lru_cache(maxsize=8192)
def _forms(word: str, languages: tuple[str, ...]) -> tuple[str, ...]:
    folded, found = fold(word), [word]
    if not (_SHORTEST <= len(word) <= _LONGEST and folded.isascii() and folded.isalpha()):
        return (word,)
    for language in [each for each in languages if not _FOREIGN[each].search(word)] or languages:
        if folded in _IRREGULAR[language]:
            found += _IRREGULAR[language][folded]
        elif not _UNCHANGING.fullmatch(folded):
            found += (ending.sub(put, word, 1) for ending, put in _COMPILED[language] if ending.search(word))
    return tuple(form for form in dict.fromkeys(found) if len(form) >= _SHORTEST)


def folded_forms(word: str) -> frozenset[str]:
    """Every folded spelling that may be this word in either number."""
    return frozenset(map(fold, forms_of(word)))
