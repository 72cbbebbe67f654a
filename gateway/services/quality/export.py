"""A quality report as one table, for a spreadsheet."""

from collections.abc import Iterator

from gateway.services.quality.report import QualityReport
from gateway.services.usage.spreadsheet import Cell, write_csv

_HEADER = ("section", "concept", "value", "records", "percent", "note", "examples")
_Row = tuple[str, str, str, int, str, str]


def report_csv(report: QualityReport) -> bytes:
    whole = report.basis.records

    def cells(section: str, concept: str, value: str, records: int, *rest: str) -> tuple[Cell, ...]:
        # A whole number, since a decimal point means thousands to a spreadsheet in many languages.
        return section, concept, value, records, 100 * records // whole if whole else None, *rest

    return write_csv(_HEADER, (cells(*row) for row in _rows(report)))


def _rows(report: QualityReport) -> Iterator[_Row]:
    yield "examined", "", report.collection, report.basis.records, str(report.basis), ""
    for fix in report.fixes:
        yield "fix", fix.concept, fix.value, fix.records, fix.advice, ""
    for each in report.completeness:
        note = f"{each.repaired} by repairs" if each.repaired else ""
        yield "completeness", each.concept, "", each.records, note, ""
    for value in report.unrecognised:
        note = f"perhaps {value.suggestion}" if value.suggestion else ""
        yield "unrecognised", value.concept, value.value, value.records, note, value.example
    if report.unlisted_values:
        yield "unrecognised", "", "", report.unlisted_values, "further values, which are not listed", ""
    for rule in report.broken_rules:
        names = " | ".join(name for name, _ in rule.examples)
        yield rule.severity, rule.concept, rule.rule, rule.records, rule.examples[0][1], names
    for group in report.duplicates:
        yield "duplicates", "", group.value, group.records, f"same {group.shared}", " | ".join(group.examples)
