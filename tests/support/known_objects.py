"""A few invented learning objects whose every value is known, for tests of what a query finds."""

from mappings.rulebook import load_rulebook
from mappings.value import Value

_OBJECTS = {
    "thesis": {
        "Title": [Value("Ecuaciones diferenciales: un enfoque numérico", "", "spa")],
        "Language": "es",
        "Creator": "Inés Del Valle",
        "Contributor": [Value("Omar Ruiz", "", role="director")],
        "Keyword": ["ecuaciones diferenciales", "cálculo"],
        "Snrd": "tesis doctoral",
        "DatePublished": "2008-03-19",
        "DateDefensed": "2007-11-02",
        "DateModified": "2020-01-01",
        "UriLicense": "https://creativecommons.org/licenses/by-sa/4.0/",
        "Identifier": "https://doi.org/10.5555/thesis",
    },
    "exercise": {
        "Title": [Value("Learning algebra with dogs", "", "eng"), Value("Álgebra con perros", "", "spa")],
        "Language": "en",
        "Creator": "Ana Ruiz",
        "Publisher": "Sample Press",
        "Keyword": ["algebra", "linear equations"],
        "Discipline": [Value("Mathematics", "", source="LRE", code="195")],
        "Competency": "solve equations",
        "TypeResource": "exercise",
        "Context": "school",
        "Role": "learner",
        "AgeRange": "10-12",
        "Cost": "no",
        "Edition": "2.1",
        "Format": "text/html",
        "DatePublished": "2015",
        "DateModified": "2022-06-01",
        "Identifier": "https://doi.org/10.5555/exercise",
    },
    "article": {
        "Title": [Value("Chats et chiens", "", "fra")],
        "Language": "fr",
        "Creator": "Léa Martin",
        "Publisher": "Ruiz",
        "Abstract": "Le cálculo des dogs",
        "Driver": "article",
        "Context": "higher education",
        "Format": "application/pdf",
        "DatePublished": "1999-12",
        "DateModified": "2021-03-01",
        "Identifier": "https://doi.org/10.5555/article",
    },
}
NAMES = tuple(_OBJECTS)


def records(standard):
    """Each object as a repository of that standard would hold it."""
    rulebook = load_rulebook()
    return [
        rulebook.read(rulebook.write(rulebook.record(values), standard).element)
        for values in _OBJECTS.values()
    ]


def name_of(record):
    return record.first("Identifier").normal.rpartition("/")[2]
