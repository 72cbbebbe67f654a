"""What each standard can hold, from OntoVC's published tables and the standards' schemas, not from our rules."""

EVERYWHERE = (
    *("Title", "Creator", "Contributor", "Keyword", "Abstract", "Identifier", "Format", "DatePublished"),
    *("DateEmbargoed", "Rights", "UriLicense", "RightsStatement", "Country", "Area", "Language", "Publisher"),
    *("Affiliation", "Source", "Relation", "GeographicalName", "Snrd", "Driver", "TypeResource"),
)
EDUCATIONAL = ("InteractivityType", "InteractivityLevel", "Difficulty", "Role", "AgeRange", "Context")
HOLDS = {
    "dc": {*EVERYWHERE, "DCMIPeriod", "Version"},
    "qdc": {
        *EVERYWHERE,
        "DCMIPeriod",
        "Version",
        "TableOfContent",
        "DateDefensed",
        "Role",
        "AgeRange",
        "Context",
    },
    "lom": {
        *EVERYWHERE,
        *EDUCATIONAL,
        "DCMIPeriod",
        "Version",
        "DateDefensed",
        "Discipline",
        "Competency",
        "Cost",
    },
    "mods": {*EVERYWHERE, "DCMIPeriod", "TableOfContent", "DateDefensed", "Role", "AgeRange", "Discipline"},
    "datacite": {*EVERYWHERE, "Version", "TableOfContent", "DateDefensed"},
}
HOLDS["ilox"] = HOLDS["lom"]


def comparable(record, concept, standards):
    """The values of a concept that all these standards have room for."""
    values = [value for value in record.values(concept) if not value.derived]
    lom = not {"lom", "ilox"}.isdisjoint(standards)
    terms = record.concepts[concept].terms
    if lom and terms:
        # LOM's strict schema has closed vocabularies, and one status for two stages.
        values = [
            v for v in values if v.normal in terms and v.normal not in ("acceptedVersion", "submittedVersion")
        ]
    if lom and concept == "Affiliation":
        # A vCard has one organisation, which is not the agent itself.
        agents = set(record.texts("Agent"))
        firsts = {value.owner: value for value in reversed(values)}
        values = [value for value in firsts.values() if value.owner in agents and value.owner != value.text]
    if concept == "DatePublished" and "dc" in standards and record.values("DateDefensed"):
        # Simple Dublin Core has one element for both, and the earlier is read as the publication's.
        values = [value for value in values if value.normal < min(record.normals("DateDefensed"))[:4]]
    if concept == "Affiliation" and not {"mods", "datacite"}.isdisjoint(standards):
        values = [value for value in values if value.owner in record.texts("Agent")]
    if "datacite" in standards:
        if concept in ("Language", "Publisher", "Version"):
            values = values[:1]
        elif concept in ("Source", "Relation"):
            values = [value for value in values if value.text.startswith("http")]
        elif concept in ("Snrd", "Driver", "TypeResource"):
            # There is room for one type in words.
            stated = [value for value in record.values("Type") if not value.derived]
            values = values if len(stated) == 1 else []
    if concept in ("DCMIPeriod", "GeographicalName"):
        # Dublin Core and LOM have one element for both, and tell them apart by their wording.
        looks_like_period = record.concepts["DCMIPeriod"].recognise
        values = [
            value for value in values if bool(looks_like_period(value.text)) == (concept == "DCMIPeriod")
        ]
    return {value.normal.rstrip(", ") for value in values}


def not_kept(before, after, standards):
    shared = set.intersection(*(HOLDS[standard] for standard in standards))
    gone = {
        concept: comparable(before, concept, standards)
        - {normal.rstrip(", ") for normal in after.normals(concept)}
        for concept in shared.intersection(before.by_concept)
    }
    return {concept: normals for concept, normals in gone.items() if normals}
