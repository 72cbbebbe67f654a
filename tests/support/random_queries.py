"""Invented records and queries drawn from one small vocabulary, so that the queries find some and not all."""

import random

from hypothesis import strategies as st

from mappings.value import Value

_WORDS = ("ecuación", "ecuaciones", "dog", "dogs", "álgebra", "linear", "R&D", "and")
_NAMES = ("Ana Ruiz", "Inés Del Valle", "Omar Ruiz")
_CHOICES = {
    "Language": ("es", "en", "fra"),
    "Creator": _NAMES,
    "Publisher": ("Ruiz", "Sample Press"),
    "Snrd": ("tesis doctoral", "artículo", "diapositiva"),
    "TypeResource": ("exercise", "simulation", "slide"),
    "Version": ("draft", "publishedVersion"),
    "Context": ("school", "higher education"),
    "Role": ("learner", "teacher"),
    "AgeRange": ("6-8", "10-12", "18-"),
    "Format": ("text/html", "application/pdf"),
    "UriLicense": (
        "https://creativecommons.org/licenses/by/4.0/",
        "https://creativecommons.org/licenses/by-sa/4.0/",
    ),
    "DatePublished": ("1999", "2008-03-19", "2008-12", "2015"),
    "DateDefensed": ("2007-11-02", "2008-01-10"),
}


def random_values(number):
    """The values of one object, always the same for one number, and a copy of no other."""
    draw = random.Random(number)

    def text(count):
        return Value(" ".join(draw.sample(_WORDS, count)), "", draw.choice(("spa", "eng", None)))

    values = {concept: draw.choice(choices) for concept, choices in _CHOICES.items() if draw.random() < 0.6}
    title = text(2)
    return values | {
        "Title": [Value(f"{title.text}: n{number}", "", title.language)],
        "Keyword": [text(1), text(2)][: draw.randrange(3)],
        "Abstract": [text(3)][: draw.randrange(2)],
        "Contributor": [Value(draw.choice(_NAMES), "", role=draw.choice(("director", "editor")))][
            : draw.randrange(2)
        ],
        "Discipline": [Value("Álgebra", "", source=draw.choice(("LRE", "DDC")), code="195")][
            : draw.randrange(2)
        ],
        "Identifier": f"https://doi.org/10.5555/n{number}",
    }


def _clauses(template, *choices):
    return st.tuples(*map(st.sampled_from, choices)).map(lambda chosen: template.format(*chosen))


_TERMS = (*_WORDS, "linear dog", "dogs álgebra", "ruiz", "del valle")
_ORDERINGS = ("=", "<", "<=", ">", ">=")
_IN_BOTH = (
    _clauses('"{}"', _TERMS),
    _clauses(
        '{} = "{}"', ("dc.title", "dc.subject", "dc.description", "lode.subtitle", "lode.discipline"), _TERMS
    ),
    _clauses(
        '{} = "{}"',
        ("dc.creator", "dc.contributor", "dc.publisher", "lode.agent"),
        ("ruiz", "Inés Del Valle"),
    ),
    _clauses('dc.subject exact "{}"', _TERMS),
    _clauses('dc.language = "{}"', ("spa", "en", "French")),
    _clauses('dc.type = "{}"', ("tesis doctoral", "article", "Text", "exercise", "slide")),
    _clauses('{} {} "{}"', ("dc.date", "lode.dateDefensed"), _ORDERINGS, ("2008", "2008-03", "2007-11-02")),
    _clauses("lode.typicalAgeRange {} {}", _ORDERINGS, ("8", "11-13", "20")),
    _clauses("dc.title {} e", _ORDERINGS[1:]),
    st.sampled_from(
        [
            "lode.interactivityType = expositive",
            "lode.interactivityLevel = medium",
            'lode.learningResourceType = "narrative text"',
            "lode.context = school",
            "lode.intendedEndUserRole = learner",
            "lode.licence = by-sa",
            "lode.discipline = 195",
            "lode.status = draft",
            'lode.manifestationParameter = "text/html"',
            "dc.rights = creativecommons",
            'dc.format = "text/html"',
            'dc.identifier = "10.5555/n3"',
        ]
    ),
)
_IN_PLQL = (
    _clauses("lom.lifecycle.contribute.(role = {} and entity = Ruiz)", ("author", "publisher", "editor")),
    _clauses('lom.general.(title = "{}" and language = {})', _WORDS, ("es", "eng")),
    _clauses("lom.educational.(context = school and typicalAgeRange {} 9)", _ORDERINGS),
    _clauses("lom.lifecycle.contribute.role = {}", ("author", "editor")),
    _clauses('{} = "{}"', ("mods.titleInfo.title", "lom.general.keyword.string", "lom.general"), _WORDS),
    st.sampled_from(["lom.lifecycle.status = final", "lre.minAge = 9 and lre.maxAge = 11"]),
)
_IN_CQL = (
    _clauses('{} =/language={} "{}"', ("dc.title", "dc.subject", "cql.anywhere"), ("es", "en"), _WORDS),
    _clauses("lode.discipline =/source={} algebra", ("lre", "ddc")),
    _clauses('{} = "{}"', ("dc.title", "cql.anywhere", "dc.type"), ("ecua*", "d?g", "line* dog", "*", "te*")),
    _clauses('dc.title {} "dog linear"', ("any", "all", "<>")),
    st.sampled_from(['dc.date within "2000 2008"', "cql.allRecords = 1"]),
)


def _statements(*clauses):
    def joined(inner):
        return st.tuples(inner, st.sampled_from(("and", "or", "not")), inner).map(
            lambda parts: "({} {} {})".format(*parts)
        )

    return st.recursive(st.one_of(*clauses), joined, max_leaves=4)


# Pairs of a statement and its language.
queries = st.one_of(
    st.tuples(_statements(*_IN_BOTH, *_IN_PLQL), st.just("plql")),
    st.tuples(_statements(*_IN_BOTH, *_IN_CQL), st.just("cql")),
)
