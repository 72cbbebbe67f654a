"""Draws any model that the LODE binding can hold."""

from hypothesis import strategies as st

from registry.model import (
    AccessPolicy,
    Audience,
    ContentCollection,
    Identifier,
    Kind,
    MetadataCollection,
    Party,
    Property,
    Protocol,
    Reference,
    Strength,
    Target,
    Term,
    Text,
)

words = st.text(st.sampled_from("aZ0 ñ漢😀<>&\"'\\]\n\r\t;:/#?%"), max_size=8).map(str.strip)


def some(strategy, most=2):
    return st.lists(strategy, max_size=most).map(tuple)


identifiers = st.builds(Identifier, words, words.filter(bool))
texts = some(st.builds(Text, st.sampled_from(["", "en", "es-AR", "x none"]), words))
terms = st.builds(Term, words, words)
properties = some(st.builds(Property, words, words, st.sampled_from(Strength)))
parties = some(st.builds(Party, terms, words))
extensions = some(
    st.sampled_from(['<note xmlns="urn:x">a &amp; b</note>', '<y:a xmlns:y="urn:y" b="c"><y:d></y:d></y:a>'])
)
implementations = st.sampled_from(
    ["", '<own xmlns="urn:own"><mode>x</mode></own>', "<bare><mode>x</mode></bare>"]
)
policies = st.builds(
    AccessPolicy,
    identifiers,
    texts,
    st.none() | st.builds(Audience, some(words), some(words), some(words.filter(bool).map("uni:{}".format))),
    extensions,
)
protocols = st.builds(Protocol, identifiers, some(words), st.none() | words, words, words, extensions)


def either(kind, depth):
    reference = st.builds(Reference, st.just(kind), identifiers)
    return reference | st.deferred(lambda: of_kind(kind, depth - 1)) if depth else reference


def of_kind(kind, depth):
    if kind is Kind.ACCESS_POLICY:
        return policies
    if kind is Kind.TARGET:
        collection = (
            st.none() | either(Kind.METADATA_COLLECTION, depth) | either(Kind.CONTENT_COLLECTION, depth)
        )
        policy = st.none() | either(Kind.ACCESS_POLICY, 1)
        return st.builds(
            Target, identifiers, identifiers, some(words), implementations, parties, policy, collection
        )
    parts = {
        "identifier": identifiers,
        "description": texts,
        "rights": texts,
        "keywords": some(texts),
        "average_annual_increase": st.none() | st.integers(-(10**9), 10**9),
        "accrual_periodicity": st.none() | terms,
        "responsible": parties,
        "targets": some(either(Kind.TARGET, depth)),
        "contains": some(either(kind, depth), 1),
        "is_contained": some(either(kind, depth), 1),
        "extensions": extensions,
        **dict.fromkeys(("quality_procedures", "languages", "formats", "item_rights"), properties),
    }
    if kind is Kind.METADATA_COLLECTION:
        return st.builds(
            MetadataCollection, content_collections=some(either(Kind.CONTENT_COLLECTION, depth), 1), **parts
        )
    own = (
        "subjects",
        "types",
        "representations",
        "intended_user_roles",
        "contexts",
        "typical_age_ranges",
        "costs",
    )
    records = some(either(Kind.METADATA_COLLECTION, depth), 1)
    return st.builds(
        ContentCollection, metadata_collections=records, **parts, **dict.fromkeys(own, properties)
    )


entities = st.one_of(
    *(of_kind(kind, 1) for kind in (Kind.METADATA_COLLECTION, Kind.CONTENT_COLLECTION, Kind.TARGET)),
    policies,
    protocols,
)
