"""The documents that the SWORD door sends."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from aiohttp import web
from lxml import etree
from rdflib import XSD, Graph, Literal, Namespace, URIRef

from gateway.deposit.holdings import download_url
from gateway.deposit.model import HeldFile, HeldRecord, Upload
from gateway.doors.ore.maps import ORE
from gateway.protocols.sword import terms
from gateway.protocols.sword.entries import entry_of
from gateway.protocols.sword.terms import BINARY, FEED_TYPE, SIMPLE_ZIP, app, atom, sword
from gateway.records.model import record_path
from gateway.refusal import Refusal
from gateway.settings.deposit import DepositSettings
from gateway.timestamps import utc_timestamp
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.safexml import Element
from sqi.soap.envelope import xml_safe

RDF_TYPE = "application/rdf+xml"
_TREATMENT = (
    "Files are kept as they came. The record becomes searchable and harvestable, with their addresses."
)
_STATES = {
    True: (
        "http://purl.org/net/sword/state/in-progress",
        "The deposit is in progress, and is not yet published.",
    ),
    False: ("http://purl.org/net/sword/state/archived", "The deposit is complete and published."),
}
_ERRORS = {
    400: "ErrorBadRequest",
    405: "MethodNotAllowed",
    406: "ErrorContent",
    412: "ErrorChecksumMismatch",
    413: "MaxUploadSizeExceeded",
    415: "ErrorContent",
}


class MediationRefused(Refusal):
    """The request deposits on behalf of someone else, which this door does not offer."""

    def __init__(self) -> None:
        super().__init__(412, "This repository takes no deposit on behalf of another.")


@dataclass(frozen=True, slots=True)
class Container:
    """SWORD's name for one deposit: a record with its files, and the addresses of both."""

    held: HeldRecord
    record: Record
    files: Sequence[tuple[HeldFile, Upload]]
    base_url: str

    @property
    def edit(self) -> str:
        return f"{self.base_url}/sword/deposits/{self.held.key}"

    @property
    def media(self) -> str:
        return f"{self.edit}/media"


def xml_response(root: Element, media_type: str, status: int = 200, location: str = "") -> web.Response:
    headers = {"Content-Type": media_type} | ({"Location": location} if location else {})
    return web.Response(
        status=status, body=etree.tostring(root, encoding="UTF-8", xml_declaration=True), headers=headers
    )


def refuse_in_sword(_request: web.Request, refusal: Refusal) -> web.Response:
    """A refusal as a SWORD error document."""
    name = "MediationNotAllowed" if isinstance(refusal, MediationRefused) else _ERRORS.get(refusal.status)
    # SWORD keeps its namespace for its own errors, so any other is named by its HTTP status.
    href = f"https://www.rfc-editor.org/rfc/rfc9110#status.{refusal.status}"
    error = sword.error(
        atom.title("ERROR"),
        atom.updated(utc_timestamp(time.time())),
        atom.generator("Lodegate"),
        atom.summary(xml_safe(refusal.message)),
        sword.treatment("processing failed"),
        href=f"http://purl.org/net/sword/error/{name}" if name else href,
    )
    return xml_response(error, "text/xml", refusal.status)


def service_document(base_url: str, title: str, settings: DepositSettings) -> Element:
    profile = f"A record must meet the profile {settings.profile}. " if settings.profile else ""
    collection = app.collection(
        atom.title("Deposits"),
        app.accept("*/*"),
        app.accept("*/*", alternate="multipart-related"),
        sword.collectionPolicy(f"{profile}Downloads follow the record's access rights and embargo."),
        sword.mediation("false"),
        sword.treatment(_TREATMENT),
        sword.acceptPackaging(SIMPLE_ZIP),
        sword.acceptPackaging(BINARY),
        href=f"{base_url}/sword/deposits",
    )
    limit = sword.maxUploadSize(str(settings.max_file_bytes // 1024))
    return app.service(sword.version("2.0"), limit, app.workspace(atom.title(title), collection))


def receipt(container: Container, rulebook: Rulebook) -> Element:
    """The deposit receipt: an Atom entry with the container's description and addresses."""
    held, edit = container.held, container.edit
    entry = entry_of(container.record, rulebook, edit, held.updated, held.account or "Lodegate")
    entry.extend(
        [
            atom.content(type="application/zip", src=container.media),
            atom.link(rel="edit", href=edit),
            atom.link(rel="edit-media", href=container.media),
            atom.link(rel=terms.ADD, href=edit),
            atom.link(rel=terms.STATEMENT, type=FEED_TYPE, href=f"{edit}/statement.atom"),
            atom.link(rel=terms.STATEMENT, type=RDF_TYPE, href=f"{edit}/statement.rdf"),
            sword.packaging(SIMPLE_ZIP),
            sword.treatment(_TREATMENT),
        ]
    )
    if not held.in_progress:
        entry.append(atom.link(rel="alternate", href=container.base_url + record_path(held.key)))
    # A receipt names one original deposit at most: the file that came last.
    for file, upload in container.files[-1:]:
        address = download_url(container.base_url, file)
        entry.append(atom.link(rel=terms.ORIGINAL_DEPOSIT, type=upload.media_type, href=address))
    return entry


def feed(address: str, title: str, updated: float, *children: Element) -> Element:
    return atom.feed(
        atom.id(address),
        atom.title(title),
        atom.updated(utc_timestamp(updated)),
        atom.author(atom.name("Lodegate")),
        atom.link(rel="self", href=address),
        *children,
    )


def atom_statement(container: Container) -> Element:
    """The container's state and files, as an Atom feed."""
    state, meaning = _STATES[container.held.in_progress]
    entries = (
        atom.entry(
            atom.id(f"{container.media}/{file.key}"),
            atom.title(xml_safe(upload.name)),
            atom.updated(utc_timestamp(file.updated)),
            atom.summary(f"{upload.blob.size} bytes, MD5 {upload.blob.md5}"),
            atom.category(scheme=terms.SWORD, term=terms.ORIGINAL_DEPOSIT, label="Original Deposit"),
            atom.content(type=upload.media_type, src=download_url(container.base_url, file)),
            atom.link(rel="edit-media", href=f"{container.media}/{file.key}"),
            sword.packaging(upload.packaging or BINARY),
            sword.depositedOn(utc_timestamp(file.updated)),
            sword.depositedBy(file.account or ""),
        )
        for file, upload in container.files
    )
    category = atom.category(meaning, scheme=f"{terms.SWORD}state", term=state, label="State")
    return feed(f"{container.edit}/statement.atom", "Statement", container.held.updated, category, *entries)


def ore_statement(container: Container) -> bytes:
    """The container's state and files, as an OAI-ORE resource map in RDF/XML."""
    graph, vocabulary = Graph(), Namespace(terms.SWORD)
    graph.bind("ore", ORE)
    graph.bind("sword", vocabulary)
    resource_map, aggregation = URIRef(f"{container.edit}/statement.rdf"), URIRef(container.edit)
    state, meaning = _STATES[container.held.in_progress]
    graph.add((resource_map, ORE.describes, aggregation))
    graph.add((aggregation, ORE.isDescribedBy, resource_map))
    graph.add((aggregation, vocabulary.state, URIRef(state)))
    graph.add((URIRef(state), vocabulary.stateDescription, Literal(meaning)))
    for file, upload in container.files:
        part = URIRef(download_url(container.base_url, file))
        deposited = Literal(utc_timestamp(file.updated), datatype=XSD.dateTime, normalize=False)
        graph.add((aggregation, ORE.aggregates, part))
        graph.add((aggregation, vocabulary.originalDeposit, part))
        graph.add((part, vocabulary.packaging, URIRef(upload.packaging or BINARY)))
        graph.add((part, vocabulary.depositedOn, deposited))
        graph.add((part, vocabulary.depositedBy, Literal(file.account or "")))
    return graph.serialize(format="xml", encoding="utf-8")
