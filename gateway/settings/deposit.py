"""The [deposit] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class DepositSettings:
    """Deposits, incoming and outgoing."""

    folder: str = setting("", "Where files are kept; nodes share it. Empty: `files` in the data directory.")
    profile: str = setting("", "A profile, such as snrd, that a record must meet to be published here.")
    max_file_bytes: int = setting(4 * 2**30, "Largest file, by SWORD or by reference.", minimum=1)
    quota_bytes: int = setting(100 * 2**30, "Most that one account's deposited files may take. 0: no limit.")
    max_soap_bytes: int = setting(9_000_000, "Largest SPI request. A file by value is 3/4 of it.", minimum=1)
    max_record_bytes: int = setting(2**20, "Largest metadata record.", minimum=1)
    max_files: int = setting(200, "Files that one record may describe.", minimum=1)
    stall_seconds: float = setting(60.0, "Seconds that an upload may send nothing.", minimum=0.001)
    transfer_seconds: float = setting(3600.0, "Seconds to fetch or send one file.", minimum=0.001)
    archive_ratio: int = setting(
        100, "How many times its size an archive may expand, past 16 MiB.", minimum=1
    )
    archive_bytes: int = setting(16 * 2**30, "Most that any archive may expand to.", minimum=1)
    archive_members: int = setting(
        50_000, "Files in an archive, with those in archives inside it.", minimum=1
    )
    archive_depth: int = setting(6, "Archives inside archives; a .tar.gz counts as two.", minimum=1)
    by_reference: bool = setting(True, "Accept SPI submissions by reference.")
    open_retrievals: int = setting(100, "References of one account that wait to be fetched.", minimum=1)
    retry_seconds: float = setting(
        5.0, "First pause before a fetch or a retrieval notice is tried again. It doubles.", minimum=0.001
    )
    notice_attempts: int = setting(8, "Tries to deliver a retrieval notice.", minimum=1)
    lock_seconds: float = setting(900.0, "Seconds that SPI's lock on a record lasts.", minimum=0.001)
    by_value_bytes: int = setting(6_000_000, "Largest file sent to an SPI target by value.")
    receipt_days: float = setting(3650.0, "Days that receipts are kept, and so a repeat is recognised.")
