"""The settings are only looked at here. test_visibility.py runs them, in network namespaces."""

import os
from configparser import ConfigParser
from pathlib import Path
from types import SimpleNamespace

import pytest

from gaitloop.core.errors import GaitloopError
from gaitloop.streams.lsl import liblsl


@pytest.fixture
def configs(monkeypatch, tmp_path):
    """What a fresh process on a machine with no settings of its own would hand to liblsl."""
    texts = []
    monkeypatch.setattr(liblsl, "_config", [])
    monkeypatch.setattr(liblsl, "_pylsl", lambda: SimpleNamespace(set_config_content=texts.append))
    monkeypatch.setattr(liblsl, "CONFIG_FILES", (tmp_path / "lsl_api.cfg",))
    monkeypatch.delenv("LSLAPICFG")
    return texts


def parsed(text):
    """liblsl would fall back to the whole site on a repeated key or an empty value."""
    settings = ConfigParser(strict=True)
    settings.read_string(text)
    assert all(value for section in settings.values() for value in section.values())
    return settings


def test_searches_stay_on_this_machine_unless_asked(configs):
    liblsl.library()
    (settings,) = map(parsed, configs)
    assert settings["multicast"]["ResolveScope"] == "machine"
    assert settings["multicast"]["Interfaces"] == settings["lab"]["KnownPeers"] == "{127.0.0.1}"
    assert not liblsl.has_users_settings()
    with pytest.raises(GaitloopError, match="already confined"):
        liblsl.configure(lab_network=True)


def test_the_lab_network_reaches_the_site(configs):
    liblsl.configure(lab_network=True)
    liblsl.library()
    assert [parsed(text)["multicast"]["ResolveScope"] for text in configs] == ["site"]


def test_a_users_settings_take_precedence(configs, tmp_path):
    (tmp_path / "lsl_api.cfg").write_text("[lab]\nSessionID = ours\n")
    liblsl.configure()
    assert not configs
    assert liblsl.has_users_settings()


def test_an_older_liblsl_gets_the_settings_by_a_file_and_does_not_open_the_site(configs, monkeypatch):
    def too_old(text):
        raise NotImplementedError

    def first_use():
        configs.append(Path(os.environ["LSLAPICFG"]).read_text())

    older = SimpleNamespace(set_config_content=too_old, protocol_version=first_use)
    monkeypatch.setattr(liblsl, "_pylsl", lambda: older)
    liblsl.library()
    assert configs == [liblsl.THIS_MACHINE]
    assert "LSLAPICFG" not in os.environ


def test_a_missing_settings_file_is_refused_and_does_not_open_the_site(configs, monkeypatch):
    monkeypatch.setenv("LSLAPICFG", "nowhere.cfg")
    with pytest.raises(GaitloopError, match="LSLAPICFG"):
        liblsl.configure()
