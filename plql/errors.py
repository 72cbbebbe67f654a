"""What can be wrong with a query. Every message is written for the person who typed it."""

_CONTEXT = 40


class QueryError(ValueError):
    """The query cannot be run as it stands. Doors catch this one type."""


class UnknownLanguageError(QueryError):
    """The identifier names no query language."""


class NotExpressibleError(QueryError):
    """The language asked for has no way to say this query."""


class QueryLimitError(QueryError):
    """The query is past a limit. `limit` is the name of a field of `Limits`."""

    def __init__(self, limit: str, message: str) -> None:
        super().__init__(message)
        self.limit = limit


class QuerySyntaxError(QueryError):
    """The text breaks its grammar at `position`, an offset from 0. `line` and `column` count from 1."""

    def __init__(self, language: str, text: str, position: int, problem: str) -> None:
        start = text.rfind("\n", 0, position) + 1
        self.position = position
        self.problem = problem
        self.line = text.count("\n", 0, position) + 1
        self.column = position - start + 1
        place = f"line {self.line}, column {self.column}" if "\n" in text.strip() else f"column {self.column}"
        self.summary = f"{language}, {place}: {problem}"
        before = text[max(start, position - _CONTEXT) : position]
        after = text[position : position + _CONTEXT].partition("\n")[0]
        shown = "".join(character if character.isprintable() else " " for character in before + after)
        super().__init__(f"{self.summary}\n  {shown}\n  {' ' * len(before)}^")
