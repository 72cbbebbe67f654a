import codecs
import tomllib

import pytest

from gateway.settings import Settings
from gateway.settings.loading import SettingsError, load_settings
from gateway.settings.reference import as_toml

CLEAN = '[server]\nport = 9000\npublic_url = "https://búsqueda.example"\n\n[network]\nallow_private = true\n'


def loaded(tmp_path, content, overrides=None, **environment):
    file = tmp_path / "settings.toml"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(file, overrides, environment)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("[server]", "\n\n[Server]").replace("port", "PORT"),
        CLEAN.replace("allow_private = true", 'allow-private = "Yes"').replace("9000", '"9000"'),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, saved):
    settings = loaded(tmp_path, saved)
    assert (settings.server.port, settings.network.allow_private) == (9000, True)
    assert settings.server.public_url == "https://búsqueda.example"


def test_the_environment_beats_the_file_and_a_flag_beats_both(tmp_path):
    assert loaded(tmp_path, CLEAN, LODEGATE_SERVER_PORT="9001").server.port == 9001
    assert loaded(tmp_path, CLEAN, {"server.port": 9002}, LODEGATE_SERVER_PORT="9001").server.port == 9002


def test_the_data_directory_s_own_file_is_read_when_none_is_named(tmp_path):
    (tmp_path / "lodegate.toml").write_text(CLEAN)
    assert load_settings(None, {"store.data": str(tmp_path)}, {}).server.port == 9000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[server]\nprot = 1", "server.prot is not a setting; did you mean server.port?"),
        ("[sever]\nport = 1", "sever.port is not a setting; did you mean server.port?"),
        ("allow_private = true", "allow_private is not a setting; did you mean network.allow_private?"),
        ("[server]\nport = 'eighty'", "server.port must be a whole number, not 'eighty'"),
        ("[server]\nport = true", "server.port must be a whole number, not True"),
        ("[server]\nport = 70000", "server.port must be at most 65535"),
        ("[server]\nport = 1\nPort = 2", "server.port is set twice"),
        ("[network]\ntimeout = nan", "network.timeout must be at least"),
        ("[logs]\nlevel = 'loud'", "logs.level must be one of debug, info, warning, error"),
        ("[server]\ntrusted_proxies = ['proxy']", "must list networks such as 192.0.2.0/24, not 'proxy'"),
        ("[server]\npublic_url = 'search.example'", "must be an address that starts with http"),
        ("[server\n", "is not valid TOML"),
        (CLEAN.encode("cp1252"), "line 3 is not UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, content, message):
    with pytest.raises(SettingsError, match=r"settings\.toml") as raised:
        loaded(tmp_path, content)
    assert message in str(raised.value)


def test_a_misspelt_variable_is_named_and_a_foreign_one_is_left_alone():
    with pytest.raises(SettingsError, match="did you mean LODEGATE_SERVER_PORT"):
        load_settings(None, None, {"LODEGATE_SERVER_PROT": "1"})
    assert load_settings(None, None, {"LODEGATE_PORT": "tcp://192.0.2.1:80"}) == Settings()


def test_the_printed_settings_load_back_and_hide_passwords(tmp_path):
    assert loaded(tmp_path, "\n".join(as_toml(Settings()))) == Settings()
    printed = "\n".join(as_toml(loaded(tmp_path, '[store]\nurl = "postgresql://app:hunter2@db/x"')))
    assert tomllib.loads(printed)["store"]["url"] == "postgresql://***@db/x"
