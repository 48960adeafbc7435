"""The configuration sets contracts, real-time applications and preference levels, and hides no slip."""

import tomllib

import pytest

from fastbilevel import Contract, InputError
from fastbilevel.io.log import load_log
from tests.io.samples import as_frame, picture, write

TEXT = """# Réseau
realtime = ["Web"]
preference_levels = [2, 0.25, -1]

[contracts.Premium]
weight = 2.5
"""


def first_day(config, log=None, **options):
    return picture(load_log(as_frame() if log is None else log, config=config, **options).days)[0]


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "cp1252", None])
def test_settings(tmp_path, codec):
    config = write(tmp_path, TEXT.replace("\n", "\r\n").encode(codec)) if codec else tomllib.loads(TEXT)
    day = first_day(config, max_shift=3)
    assert day["contracts"] == [Contract("standard"), Contract("premium", 2.5, 5, 0.5)]
    assert day["realtime"] == ["web"]
    assert day["flexible"]["download"][0][0][4:9] == [float("-inf"), -1, -1, 0.25, 2]


def test_contracts_of_ones_own():
    config = {"contracts": {"Gold": {"weight": 4}}}
    log = as_frame().with_columns(contract=as_frame()["contract"].replace("premium", "GOLD"))
    assert first_day(config, log)["contracts"] == [Contract("standard"), Contract("gold", 4)]
    assert first_day(config, log.drop("contract"))["contracts"] == [Contract("gold", 4)] * 2


def test_settings_with_no_effect_are_named(tmp_path):
    assert "'voice'" in load_log(as_frame(), config={"realtime": ["voice"]}).warnings[0]
    assert "sets nothing" in load_log(as_frame(), config=write(tmp_path, "")).warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("realtime", "real_time", "'real_time' is unknown. Did you mean 'realtime'"),
        ("weight", "wieght", r"'wieght' in \[contracts.premium\] is unknown"),
        ("2.5", "2,5", "not valid TOML.*line 6"),
        ("2.5", '"2.5"', "no quotation marks"),
        ("2.5", "-1", "weight of contract 'premium' is -1"),
        ("2.5", "nan", "weight of contract 'premium' is nan"),
        ("2.5", "2.5\n[contracts.premium]", "comes twice"),
        ("contracts.Premium", "contracts", "Give each contract a table"),
        ("0.25", "3", "never rise"),
        ("[2, 0.25, -1]", "[]", "preference_levels"),
        ('["Web"]', "true", "list of names"),
        ("Web", "Vidéo", "--encoding"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"config.toml.*{message}"):
        first_day(write(tmp_path, TEXT.replace(old, new).encode("cp1252"), "config.toml"))
