"""The small words of a query: articles, prepositions, pronouns, auxiliaries and question words.

Published stop lists hold words that teachers search for, such as "system", "work", "tiempo" and "estado", so
these lists are short and our own. A word marked `?` means something in another language (`son`, `die`, `sin`),
and is small only beside another small word of its own language.
"""

from collections.abc import Sequence

from mappings.words import fold

_QUESTION_WORDS = {
    "en": "how what when where which who whom whose why",
    "es": "cómo cuál cuáles cuándo cuánta cuántas cuánto cuántos dónde qué quién quiénes",
    "pt": "como onde quais qual quando quantas quantos quanto que quem",
    "fr": "combien ?comment où pourquoi quand que quel quelle quelles quels qui quoi qu",
    "de": "wann warum ?was welche welcher welches wer wie wo",
    "it": "che chi ?come cosa dove perché quale quali",
    "nl": "hoe waar waarom wanneer wat welke",
}
_OTHER_WORDS = {
    "en": "a about also although ?am among an and any anyone anything are as at be because been being between both "
    "but by ?can could did do does during each either for from had has have he her here his however i if in into is "
    "it its many me might much must my neither no nor not of on only onto or other others our rather s shall she "
    "should so some something such than that the their them then there these they this those though through to "
    "upon us very was we were whether while ?will with within would you your",
    "es": "a acerca al algún alguna algunas algunos ?ante como con cuyo de del desde durante e el él ella ellas "
    "ellos en entre ?era eran es esa esas ese eso esos esta está están estas este esto estos fue fueron ha había "
    "hacia han hasta ?hay la las le les lo los más me mi mis muy ni no nos o para pero por porque que se según "
    "ser si sido ?sin sobre ?son su sus también tiene tienen u un una unas uno unos y ya",
    "pt": "a à ao aos as às até com da das de do dos e é ela ele eles em entre essa esse esta está este foi foram "
    "há isso mais mas na não nas no nos num numa o os ou para pela pelas pelo pelos por porque ?são se sem ser "
    "seu seus sobre sua suas também tem um uma umas uns",
    "fr": "à au aux avec c ce ces cet cette chez d dans de des du elle elles en entre est et il ils j je l la le "
    "les leur leurs ?mais n ne ni nous on ont ou par pas ?pour s sa sans se ses ?son sont sous sur un une vers "
    "vous y",
    "de": "?am an auf aus bei das dem ?den der des ?die ein eine einem einen einer eines für im in ist ?mit nach "
    "oder sind über und vom von zu zum zur",
    "it": "a ?ai al alla con da dal dalla degli dei del della delle di e è gli i il in la le lo nel nella o ?per "
    "su sul sulla tra un una uno",
    "nl": "aan bij dat de een en het in is ?met naar of om op te uit ?van voor zijn",
}
# What stands between two alternatives.
_OR_WORDS = {"en": ("or",), "es": ("o", "u"), "pt": ("ou",), "fr": ("ou",), "de": ("oder",)}
LANGUAGES = tuple(_OTHER_WORDS)


def _table(*lists: dict[str, str], doubtful: bool) -> dict[str, frozenset[str]]:
    """The languages of each word, with its accents and without. So `thé` is never `the`, but `como` is `cómo`."""
    table: dict[str, frozenset[str]] = {}
    for words_of in lists:
        for language, words in words_of.items():
            for word in words.split():
                if doubtful or not word.startswith("?"):
                    for spelling in (word.lstrip("?"), fold(word.lstrip("?"))):
                        table[spelling] = table.get(spelling, frozenset()) | {language}
    return table


_SURE = _table(_QUESTION_WORDS, _OTHER_WORDS, doubtful=False)
_POSSIBLE = _table(_QUESTION_WORDS, _OTHER_WORDS, doubtful=True)
QUESTION_WORDS = frozenset(_table(_QUESTION_WORDS, doubtful=True))
# Folded, for a record's text, whose language is not asked.
FOLDED_SMALL_WORDS = frozenset(map(fold, _SURE))


def languages_of(words: Sequence[str]) -> frozenset[str]:
    """The languages that most of these lower-case words are small words of. Empty if none is one."""
    counts = dict.fromkeys(LANGUAGES, 0)
    for word in words:
        for language in _SURE.get(word, ()):
            counts[language] += 1
    most = max(counts.values())
    return frozenset(language for language, count in counts.items() if count == most > 0)


def is_small(word: str, languages: frozenset[str]) -> bool:
    """Whether a lower-case word is small in a query whose `languages_of` are these."""
    return not languages.isdisjoint(_POSSIBLE.get(word, ()))


def means_or(word: str, languages: frozenset[str]) -> bool:
    """In Portuguese, `o` is an article, so it joins alternatives only where the query may be Spanish."""
    return word == "or" or any(word in _OR_WORDS.get(language, ()) for language in languages)
