"""Every setting, by section. Start at `Settings`; `loading` fills it from a file and the environment.

A section's docstring and its settings' help texts are published on the page that `reference` generates.
"""

from dataclasses import dataclass, field
from pathlib import Path

from gateway.settings.alerts import AlertsSettings
from gateway.settings.deposit import DepositSettings
from gateway.settings.harvest import HarvestSettings
from gateway.settings.index import IndexSettings
from gateway.settings.oai import OaiSettings
from gateway.settings.operating import (
    LimitsSettings,
    LogsSettings,
    NetworkSettings,
    RulesSettings,
    ServerSettings,
    StoreSettings,
)
from gateway.settings.query import QuerySettings
from gateway.settings.registry import RegistrySettings
from gateway.settings.search import SearchSettings
from gateway.settings.site import SiteSettings
from gateway.settings.sparql import SparqlSettings
from gateway.settings.sqi import SqiSettings
from gateway.settings.sru import SruSettings
from gateway.settings.web import WebSettings
from gateway.settings.z3950 import Z3950Settings


@dataclass(frozen=True, slots=True)
class Settings:
    """All settings. Each field is one section of the TOML file."""

    server: ServerSettings = field(default_factory=ServerSettings)
    store: StoreSettings = field(default_factory=StoreSettings)
    network: NetworkSettings = field(default_factory=NetworkSettings)
    limits: LimitsSettings = field(default_factory=LimitsSettings)
    logs: LogsSettings = field(default_factory=LogsSettings)
    rules: RulesSettings = field(default_factory=RulesSettings)
    query: QuerySettings = field(default_factory=QuerySettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    sqi: SqiSettings = field(default_factory=SqiSettings)
    sru: SruSettings = field(default_factory=SruSettings)
    oai: OaiSettings = field(default_factory=OaiSettings)
    z3950: Z3950Settings = field(default_factory=Z3950Settings)
    registry: RegistrySettings = field(default_factory=RegistrySettings)
    sparql: SparqlSettings = field(default_factory=SparqlSettings)
    harvest: HarvestSettings = field(default_factory=HarvestSettings)
    index: IndexSettings = field(default_factory=IndexSettings)
    deposit: DepositSettings = field(default_factory=DepositSettings)
    web: WebSettings = field(default_factory=WebSettings)
    alerts: AlertsSettings = field(default_factory=AlertsSettings)
    site: SiteSettings = field(default_factory=SiteSettings)

    @property
    def data(self) -> Path:
        return Path(self.store.data).expanduser()

    @property
    def files(self) -> Path:
        """Where deposited files are kept."""
        return Path(self.deposit.folder or self.data / "files").expanduser()

    @property
    def own_rules(self) -> Path:
        """The folder in the data directory for the operator's mapping rules."""
        return self.data / "rules"
