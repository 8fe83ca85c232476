"""Every command, flag, JSON key and `api` keyword of a release is still there.

More may be added.
"""

import json
import math
from dataclasses import dataclass

import click
import pytest
from fastapi import APIRouter

from fmllr_tools import api
from fmllr_tools.cli.main import cli
from fmllr_tools.evaluation import measures
from fmllr_tools.serving import app
from tests.release import observations, observations_0_2

FIRST, SECOND = (
    json.loads((release.STORED / "interface.json").read_bytes())
    for release in (observations, observations_0_2)
)
each_release = pytest.mark.parametrize("release", [FIRST, SECOND], ids=["0.1.0", "0.2.0"])


def broken_commands(release=FIRST):
    now, released = observations.commands(), release["commands"]
    broken = [
        name
        for name, old in released.items()
        if name not in now or not accepts_as_much(now[name], old)
    ]
    commands = {name.partition(":")[0] for name in released}
    added = (name for name in now if name not in released and name.partition(":")[0] in commands)
    return broken + [name for name in added if now[name]["required"]]


def accepts_as_much(new, old):
    def span(parameter):
        low, high = parameter["range"]
        return -math.inf if low is None else low, math.inf if high is None else high

    return (
        all(new[key] == old[key] for key in ("nargs", "is_flag", "default"))
        and new["multiple"] >= old["multiple"]
        and new["required"] <= old["required"]
        and (not new["choices"] or (old["choices"] and set(old["choices"]) <= set(new["choices"])))
        and span(new)[0] <= span(old)[0] <= span(old)[1] <= span(new)[1]
    )


def broken_signatures(release=FIRST):
    now = observations.signatures()
    return [
        name
        for name, old in release["api"].items()
        if name not in now or not takes_the_calls(now[name], old)
    ]


def takes_the_calls(new, old):
    positional = [parameter for parameter in old if parameter[1] != "KEYWORD_ONLY"]
    return (
        new[: len(positional)] == positional
        and all(parameter in new for parameter in old)
        and all(parameter in old or parameter[2] != "required" for parameter in new)
    )


def lost_keys(now, released):
    return [(name, key) for name, keys in released.items() for key in keys if key not in now[name]]


def broken_routes(folder):
    """Those that are gone, have lost a parameter, or need one that they did not."""
    now = observations_0_2.routes(folder)
    return [
        route
        for route, old in SECOND["routes"].items()
        if route not in now
        or not old.keys() <= now[route].keys()
        or any(is_needed and not old.get(name) for name, is_needed in now[route].items())
    ]


@each_release
def test_commands_and_flags(release):
    assert broken_commands(release) == []


@each_release
def test_api_names_and_keywords(release):
    assert broken_signatures(release) == []


def test_json_keys(tmp_path):
    now = observations_0_2.json_keys(tmp_path)
    assert lost_keys(now, FIRST["json_keys"]) == lost_keys(now, SECOND["json_keys"]) == []


def test_the_servers_routes(tmp_path):
    assert broken_routes(tmp_path) == []


def test_the_keys_of_the_servers_answers(tmp_path):
    assert lost_keys(observations_0_2.served_keys(tmp_path), SECOND["served_keys"]) == []


def test_the_attributes_of_what_the_api_returns():
    base, data = api.read_model(observations.BASE), api.read_data(observations.DATA)
    utterance, aligned, sound = (
        data.utterances[0],
        api.align(base, data)[0],
        api.synthesize(base, "さま"),
    )
    assert (utterance.id, aligned.id, utterance.columns["style"]) == (
        "speech00",
        "speech00",
        "speech",
    )
    assert (aligned.phones[1].name, aligned.states[5].name) == ("m", "m[2]")
    assert aligned.phones[1].start == aligned.states[5].start < aligned.phones[1].end
    assert aligned.score <= 0 < aligned.log_likelihood
    assert len(sound.samples) == len(sound.features.f0) * sound.sample_rate // 100
    for features in (utterance.features(), sound.features):
        assert (features.mgc.shape[1:], features.f0.shape[1:], features.bap.shape[1:]) == (
            (4,),
            (),
            (1,),
        )
    statistics = api.read_statistics(observations.STORED / "songs.stats")
    assert (statistics.frames, sorted(statistics.utterances)) == (1000, ["song00", "song01"])


# Each test below breaks one thing, and the lock must notice.


@pytest.mark.parametrize(
    ("attribute", "value"),
    [
        ("opts", ["--em-passes"]),
        ("default", 4),
        ("required", True),
        ("type", click.IntRange(1, 10)),
        ("type", click.Choice(["3"])),
    ],
)
def test_a_changed_flag_is_noticed(monkeypatch, attribute, value):
    adapt = cli.get_command(click.Context(cli), "adapt")
    monkeypatch.setattr(next(p for p in adapt.params if p.name == "iterations"), attribute, value)
    assert broken_commands() == ["fmllr adapt: --iterations"]


def test_a_lost_command_is_noticed(monkeypatch):
    names = [name for name in cli.list_commands(click.Context(cli)) if name != "demo"]
    monkeypatch.setattr(cli, "list_commands", lambda _: names)
    assert "fmllr demo: --output" in broken_commands()


def test_a_lost_name_or_renamed_keyword_is_noticed(monkeypatch):
    @dataclass(kw_only=True)
    class Training:
        questions: None = None
        mdl_factor: float = 1.0
        posteriors: str = "hsmm"
        speaker_adaptive: None = None

    monkeypatch.setattr(api, "Training", Training)
    monkeypatch.setattr(api, "read_model", lambda file: None)
    monkeypatch.setattr(api, "__all__", [name for name in api.__all__ if name != "align"])
    assert broken_signatures() == ["Training", "align", "read_model"]


def test_a_renamed_json_key_is_noticed(monkeypatch, tmp_path):
    monkeypatch.setattr(measures, "TUNING", "in_tune")
    lost = lost_keys(observations.json_keys(tmp_path), FIRST["json_keys"])
    assert lost == [("evaluate", "/notes_in_tune_percent")]


def test_a_lost_route_is_noticed(monkeypatch, tmp_path):
    monkeypatch.setattr(app, "speech_routes", lambda *_: APIRouter())
    assert broken_routes(tmp_path) == ["POST /v1/audio/speech", "GET /v1/models"]
