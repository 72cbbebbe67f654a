"""SRU's standard diagnostics, and the tables that choose one for each query error and refusal."""

from enum import IntEnum

from gateway.refusal import Refusal
from mappings.query import BindingError
from mappings.query.bound import Unsupported
from plql import QueryError, QueryLimitError, QuerySyntaxError


class Code(IntEnum):
    """A diagnostic's number in the list info:srw/diagnostic/1. Its name is the standard's message."""

    GENERAL_SYSTEM_ERROR = 1
    SYSTEM_TEMPORARILY_UNAVAILABLE = 2
    AUTHENTICATION_ERROR = 3
    UNSUPPORTED_OPERATION = 4
    UNSUPPORTED_VERSION = 5
    UNSUPPORTED_PARAMETER_VALUE = 6
    MANDATORY_PARAMETER_NOT_SUPPLIED = 7
    UNSUPPORTED_PARAMETER = 8
    QUERY_SYNTAX_ERROR = 10
    TOO_MANY_CHARACTERS_IN_QUERY = 12
    INVALID_OR_UNSUPPORTED_USE_OF_PARENTHESES = 13
    UNSUPPORTED_CONTEXT_SET = 15
    UNSUPPORTED_INDEX = 16
    UNSUPPORTED_COMBINATION_OF_INDEXES = 18
    UNSUPPORTED_RELATION = 19
    UNSUPPORTED_RELATION_MODIFIER = 20
    EMPTY_TERM_UNSUPPORTED = 27
    MASKING_CHARACTER_NOT_SUPPORTED = 28
    TOO_MANY_MASKING_CHARACTERS_IN_TERM = 30
    ANCHORING_CHARACTER_IN_UNSUPPORTED_POSITION = 32
    TERM_IN_INVALID_FORMAT_FOR_INDEX_OR_RELATION = 36
    UNSUPPORTED_BOOLEAN_OPERATOR = 37
    TOO_MANY_BOOLEAN_OPERATORS_IN_QUERY = 38
    PROXIMITY_NOT_SUPPORTED = 39
    UNSUPPORTED_BOOLEAN_MODIFIER = 46
    CANNOT_PROCESS_QUERY = 47
    QUERY_FEATURE_UNSUPPORTED = 48
    RESULT_SET_CREATED_WITH_VALID_PARTIAL_RESULTS_AVAILABLE = 59
    FIRST_RECORD_POSITION_OUT_OF_RANGE = 61
    UNKNOWN_SCHEMA_FOR_RETRIEVAL = 66
    RECORD_NOT_AVAILABLE_IN_THIS_SCHEMA = 67
    UNSUPPORTED_RECORD_PACKING = 71
    XPATH_RETRIEVAL_UNSUPPORTED = 72
    UNSUPPORTED_SORT_SEQUENCE = 82
    UNSUPPORTED_PATH_FOR_SORT = 88
    UNSUPPORTED_DIRECTION = 90
    UNSUPPORTED_CASE = 91
    UNSUPPORTED_MISSING_VALUE_ACTION = 92
    STYLESHEETS_NOT_SUPPORTED = 110


class Diagnostic(Exception):
    """An SRU error or warning. `details` is the machine-readable part, such as the index at fault."""

    def __init__(self, code: Code, details: str = "", cause: str = "") -> None:
        name = code.name.replace("_", " ").capitalize()
        super().__init__(f"{name}: {cause}" if cause else name)
        self.uri = f"info:srw/diagnostic/1/{code.value}"
        self.details = details[:500]


_UNSUPPORTED: dict[Unsupported, Code] = {
    "context set": Code.UNSUPPORTED_CONTEXT_SET,
    "index": Code.UNSUPPORTED_INDEX,
    "combination": Code.UNSUPPORTED_COMBINATION_OF_INDEXES,
    "relation": Code.UNSUPPORTED_RELATION,
    "modifier": Code.UNSUPPORTED_RELATION_MODIFIER,
    "empty term": Code.EMPTY_TERM_UNSUPPORTED,
    "mask": Code.MASKING_CHARACTER_NOT_SUPPORTED,
    "anchor": Code.ANCHORING_CHARACTER_IN_UNSUPPORTED_POSITION,
    "term": Code.TERM_IN_INVALID_FORMAT_FOR_INDEX_OR_RELATION,
    "boolean": Code.UNSUPPORTED_BOOLEAN_OPERATOR,
    "proximity": Code.PROXIMITY_NOT_SUPPORTED,
    "boolean modifier": Code.UNSUPPORTED_BOOLEAN_MODIFIER,
    "selector": Code.QUERY_FEATURE_UNSUPPORTED,
    "sort": Code.UNSUPPORTED_PATH_FOR_SORT,
    "sort modifier": Code.UNSUPPORTED_SORT_SEQUENCE,
}
_SORT_MODIFIERS = {"case": Code.UNSUPPORTED_CASE, "missing": Code.UNSUPPORTED_MISSING_VALUE_ACTION}
_LIMITS = {
    "length": Code.TOO_MANY_CHARACTERS_IN_QUERY,
    "nesting": Code.INVALID_OR_UNSUPPORTED_USE_OF_PARENTHESES,
    "clauses": Code.TOO_MANY_BOOLEAN_OPERATORS_IN_QUERY,
    "wildcards": Code.TOO_MANY_MASKING_CHARACTERS_IN_TERM,
}
_STATUSES = {
    400: Code.UNSUPPORTED_PARAMETER_VALUE,
    401: Code.AUTHENTICATION_ERROR,
    403: Code.AUTHENTICATION_ERROR,
    413: Code.TOO_MANY_CHARACTERS_IN_QUERY,
    429: Code.SYSTEM_TEMPORARILY_UNAVAILABLE,
    503: Code.SYSTEM_TEMPORARILY_UNAVAILABLE,
}


def of_query(error: QueryError) -> Diagnostic:
    if isinstance(error, BindingError):
        code = _UNSUPPORTED[error.unsupported]
        if error.unsupported == "sort modifier":
            code = next((each for word, each in _SORT_MODIFIERS.items() if word in error.detail), code)
        return Diagnostic(code, error.detail, str(error))
    if isinstance(error, QuerySyntaxError):
        return Diagnostic(Code.QUERY_SYNTAX_ERROR, error.summary, error.summary)
    if isinstance(error, QueryLimitError):
        return Diagnostic(_LIMITS[error.limit], "", str(error))
    return Diagnostic(Code.CANNOT_PROCESS_QUERY, "", str(error))


def of_refusal(refusal: Refusal) -> Diagnostic:
    return Diagnostic(_STATUSES.get(refusal.status, Code.GENERAL_SYSTEM_ERROR), "", refusal.message)
