"""Downloads of deposited files. No file is ever served as an active page of this origin."""

import asyncio
import re
from pathlib import Path
from urllib.parse import quote

from aiohttp import web

from gateway.deposit.access import check_download, no_such_file
from gateway.deposit.checksums import repr_digest
from gateway.deposit.holdings import Holdings
from gateway.deposit.media import UNKNOWN_TYPE
from gateway.deposit.model import HeldFile, HeldRecord
from gateway.deposit.offers import OFFER_PATH, Offers
from gateway.deposit.readdressing import readdress
from gateway.deposit.receiver import ORPHAN_SECONDS, DepositReceiver
from gateway.federation.catalogue import Catalogue
from gateway.http.caller import caller_of
from gateway.http.door import Door
from gateway.node import Node
from gateway.records.store import RecordStore

# Media types that a browser could run, or load as a script or a style. They are served as plain bytes.
_ACTIVE = re.compile(r"html|[/+]xml|xsl|script|css|json|wasm|flash|^multipart/|^message/")
# Media types that are safe to show in the browser. Any other is sent as a download.
_SHOWN = re.compile(r"image/(png|jpeg|gif|webp|avif)|(audio|video)/(mpeg|mp4|ogg|webm|wav)")


def file_response(path: Path, name: str, media_type: str, sha256: str) -> web.FileResponse:
    """Send a deposited file, with headers that stop a browser from running it."""
    disposition = "inline" if _SHOWN.fullmatch(media_type) else "attachment"
    plain_name = re.sub(r"[^A-Za-z0-9._ -]", "_", name)
    headers = {
        "Content-Type": UNKNOWN_TYPE if _ACTIVE.search(media_type) else media_type,
        "Content-Disposition": f"{disposition}; filename=\"{plain_name}\"; filename*=UTF-8''{quote(name, safe='')}",
        "Content-Security-Policy": "default-src 'none'; media-src 'self'; img-src 'self'; sandbox",
        # Rights can change at any time, so no cache may answer without asking.
        "Cache-Control": "private, no-cache",
        "Repr-Digest": repr_digest(sha256),
    }
    return web.FileResponse(path, headers=headers)


def install(app: web.Application, node: Node) -> None:
    receiver = node.part(DepositReceiver)

    async def download(request: web.Request) -> web.StreamResponse:
        caller = await caller_of(request)

        def find(holdings: Holdings) -> tuple[HeldFile | None, list[HeldRecord]]:
            file = holdings.file(request.match_info["key"])
            return file, holdings.records_of(file) if file else []

        file, records = await receiver.look(caller, find)
        if file is None or file.upload is None:
            raise no_such_file()
        stored = await node.part(RecordStore).get_many(record.key for record in records)
        published = [record for record in records if record.key in stored and stored[record.key].live]
        check_download(caller, file, published, (await node.part(Catalogue).current()).visible_to(caller))
        upload = file.upload
        path = receiver.folder.path(upload.blob.name)
        return file_response(path, upload.name, upload.media_type, upload.blob.sha256)

    async def offered(request: web.Request) -> web.StreamResponse:
        offer = await node.part(Offers).find(request.match_info["secret"])
        if offer is None:
            raise no_such_file()
        return file_response(receiver.folder.path(offer.blob), offer.name, offer.media_type, offer.sha256)

    async def sweep() -> None:
        await readdress(node)
        while True:
            await receiver.sweep()
            await asyncio.sleep(ORPHAN_SECONDS / 4)

    door = Door(app, node)
    door.get(OFFER_PATH, offered)
    door.get("/files/{key:[0-9a-f]+}", download)
    door.get("/files/{key:[0-9a-f]+}/{name}", download)
    node.run_while_serving(lambda: node.leases.lead("deposit sweep", sweep))
