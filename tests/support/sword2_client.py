"""Run by the peers' interpreter: the sword2 client against ADDRESS, with what it made of each answer as JSON."""

import io
import json
import sys

from sword2 import Connection, Entry

job, address, user, password = sys.argv[1:]
BINARY = "http://purl.org/net/sword/package/Binary"
connection = Connection(address, user_name=user, user_pass=password, error_response_raises_exceptions=False)
connection.get_service_document()
collection = connection.workspaces[0][1][0]


def file(content, name):
    return {"payload": io.BytesIO(content), "mimetype": "text/plain", "filename": name, "packaging": BINARY}


def continued_deposit():
    entry = Entry(
        title="Tides", id="urn:uuid:1", dcterms_creator="Sample Team", dcterms_description="The moon pulls."
    )
    receipt = connection.create(
        col_iri=collection.href, metadata_entry=entry, in_progress=True, suggested_identifier="t"
    )
    put = connection.update_files_for_resource(
        dr=receipt, in_progress=True, **file(b"first", "las mareas.txt")
    )
    return receipt, [receipt.code, put.code, connection.complete_deposit(dr=receipt).code]


def whole_life():
    receipt, codes = continued_deposit()
    added = connection.add_file_to_resource(receipt.edit_media, **file(b"second", "two.txt"))
    codes += [added.code, connection.append(dr=receipt, metadata_entry=Entry(dcterms_subject="moon")).code]
    codes.append(connection.replace_file(added.location, io.BytesIO(b"third"), "text/plain").code)
    atom = connection.get_atom_sword_statement(receipt.atom_statement_iri)
    ore = connection.get_ore_sword_statement(receipt.ore_statement_iri)
    binary = connection.create(col_iri=collection.href, **file(b"alone", "field_notes.txt"))
    wrong = connection.create(col_iri=collection.href, md5sum="0" * 32, **file(b"x", "x.txt"))
    return {
        "valid": [connection.sd.valid, receipt.valid, atom.valid, ore.valid],
        "codes": [*codes, binary.code, connection.delete_container(dr=binary).code],
        "metadata": connection.get_deposit_receipt(receipt.edit).metadata,
        "states": [[state for state, _ in statement.states] for statement in (atom, ore)],
        "files": [len(atom.original_deposits), len(ore.original_deposits)],
        "content": connection.get_resource(content_iri=receipt.cont_iri).content.decode("latin-1"),
        "wrong": [wrong.code, wrong.error_href],
    }


print(json.dumps(whole_life() if job == "whole_life" else continued_deposit()[1]))
