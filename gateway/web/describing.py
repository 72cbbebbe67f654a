"""The deposit form's fields, and the record that they make."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import msgspec

from gateway.deposit.outgoing.book import stated_values
from gateway.refusal import Refusal
from gateway.translatable import N_
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.value import Value

# The hidden field that carries a proposed record's values that have no field of their own, so that none is lost.
KEPT = "kept"


@dataclass(frozen=True, slots=True)
class FormField:
    """One field of the deposit form, and the concept that it fills."""

    concept: str
    label: str
    control: Literal["text", "lines", "paragraph", "menu"] = "text"
    hint: str = ""
    role: str | None = None


_ONE_A_LINE = N_("One on each line.")
_A_DATE = N_("A year, or a date such as 2024-03-19.")

FIELDS = {
    "title": FormField("Title", N_("Title")),
    "creator": FormField("Creator", N_("Authors"), "lines", N_("One on each line, as Surname, Given name.")),
    "affiliation": FormField("Affiliation", N_("The authors' institution")),
    "abstract": FormField("Abstract", N_("Summary"), "paragraph"),
    "keyword": FormField("Keyword", N_("Keywords"), "lines", _ONE_A_LINE),
    "language": FormField("Language", N_("Language"), hint=N_("A name or a code, such as Spanish or es.")),
    "published": FormField("DatePublished", N_("Published"), hint=_A_DATE),
    "publisher": FormField("Publisher", N_("Publisher")),
    "identifier": FormField("Identifier", N_("Address, DOI or ISBN")),
    "genre": FormField("Snrd", N_("Kind of document"), "menu"),
    "version": FormField("Version", N_("Version"), "menu"),
    "type": FormField("TypeResource", N_("Kind of learning resource"), "menu"),
    "level": FormField("Context", N_("Educational level"), "menu"),
    "director": FormField("Contributor", N_("Thesis director"), role="director"),
    "defended": FormField("DateDefensed", N_("Thesis defended on"), hint=_A_DATE),
    "access": FormField("Rights", N_("Access"), "menu"),
    "embargo": FormField("DateEmbargoed", N_("Embargo ends on"), hint=_A_DATE),
    "licence": FormField(
        "UriLicense", N_("Licence address"), hint="https://creativecommons.org/licenses/by/4.0/"
    ),
}


def form_of(record: Record) -> dict[str, str]:
    """The form's values for a record, by field name. `record_of` is the reverse."""
    rest = stated_values(record)
    # The subtitle is read again from the title, which the depositor may change.
    rest.pop("SubTitle", None)
    # An institution that all the authors share goes in its field, so that it follows a change to their names.
    institutions = rest.get("Affiliation", [])
    if len({each.text for each in institutions}) == 1 and {each.owner for each in institutions} == set(
        record.texts("Creator")
    ):
        rest["Affiliation"] = [msgspec.structs.replace(institutions[0], owner=None)]
    form = {}
    for name, field in FIELDS.items():
        fitting = [v for v in rest.get(field.concept, ()) if not v.owner and field.role in (None, v.role)]
        taken = fitting if field.control == "lines" else fitting[:1]
        rest[field.concept] = [value for value in rest.get(field.concept, ()) if value not in taken]
        form[name] = "\n".join(value.normal if field.control == "menu" else value.text for value in taken)
    return form | {
        KEPT: msgspec.json.encode({concept: values for concept, values in rest.items() if values}).decode()
    }


def record_of(form: Mapping[str, str], rulebook: Rulebook) -> tuple[Record, list[FormField]]:
    """The record, and the fields whose text cannot be a value of their concept."""
    values: dict[str, list[Value]] = {}
    unreadable = []
    for name, field in FIELDS.items():
        typed = form.get(name, "")
        texts = filter(str.strip, typed.splitlines() if field.control == "lines" else [typed])
        read = [rulebook.concepts[field.concept].value(text) for text in texts]
        values[field.concept] = [msgspec.structs.replace(value, role=field.role) for value in read if value]
        if None in read:
            unreadable.append(field)
    authors: list[str | None] = [creator.text for creator in values["Creator"]]
    values["Affiliation"] = [
        msgspec.structs.replace(institution, owner=owner)
        for institution in values["Affiliation"]
        for owner in authors or [None]
    ]
    try:
        for concept, kept in msgspec.json.decode(form.get(KEPT) or "{}", type=dict[str, list[Value]]).items():
            values.setdefault(concept, []).extend(kept)
        return rulebook.record(values), unreadable
    except (ValueError, KeyError, msgspec.DecodeError) as error:
        raise Refusal(400, f"The form's description cannot be read: {error}") from None
