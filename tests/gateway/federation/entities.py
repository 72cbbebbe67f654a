"""Small registry documents for the tests. Their addresses are never called."""

from gateway.accounts import Caller, Role
from registry.description_xml import write_description
from registry.descriptions import SruDescription
from registry.model import AccessPolicy, Audience, Identifier, MetadataCollection, Reference, Target, Text
from registry.protocols import PROTOCOLS

ANN = Caller("ann", Role.PARTNER)
BOB = Caller("bob", Role.PARTNER)
TRUSTED = Caller("tess", Role.PARTNER, trusted=True)
OPERATOR = Caller("olga", Role.OPERATOR)
CLIENT = Caller("lms", Role.CLIENT)

SRU = SruDescription()
NOWHERE = "http://127.0.0.1:1"


def named(name):
    return Identifier("tests", name)


def ref(kind, name):
    return Reference(kind.kind, named(name))


def policy(name, *accounts, roles=()):
    return AccessPolicy(named(name), (Text("en", "Members only"),), Audience(accounts, roles))


def target(name, description=SRU, location=None, **parts):
    location = location or f"{NOWHERE}/{name}"
    protocol = PROTOCOLS[description.protocol].identifier
    return Target(named(name), protocol, (location,), write_description(description, location), **parts)


def collection(name, *targets, kind=MetadataCollection, **parts):
    return kind(named(name), (Text("en", f"The {name} collection"),), targets=targets, **parts)


def repository(name, access_policy=None, **parts):
    return collection(name, target(name, access_policy=access_policy), **parts)
