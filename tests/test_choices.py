"""The Python API refuses whatever the command line refuses."""

import math

import click
import pytest

from fmllr_tools import api
from fmllr_tools.cli.main import cli
from tests.release.observations import BASE, DATA


def base_and_data():
    return api.read_model(BASE), api.read_data(DATA)


def enter_workers(**options):
    with api.workers(**options):
        pass


def synthesis(**options):
    is_of_score = options.keys() <= api.ScoreOptions.__annotations__.keys()
    return (api.ScoreOptions if is_of_score else api.Synthesis)(**options)


def adapt(**options):
    if options.keys() <= {"iterations", "posteriors"}:
        return api.adapt(*base_and_data(), **options)
    return api.Estimation(**options)


CALLS = {
    "train-base": api.Training,
    "accumulate": lambda **options: api.accumulate(*base_and_data(), **options),
    "estimate": api.Estimation,
    "adapt": adapt,
    "synthesize": synthesis,
    "evaluate": api.Synthesis,
}


def refused_values():
    """For every flag with choices or a range, values just outside them."""
    for name in CALLS:
        for option in cli.get_command(click.Context(cli), name).params:
            kind = option.type
            if option.name == "file_format":  # in the API, a file's name gives its format
                continue
            if isinstance(kind, click.Choice):
                values = [
                    value for value in ("other", "synthesis", "") if value not in kind.choices
                ]
            elif isinstance(kind, click.IntRange | click.FloatRange):
                values = [kind.min - 1, math.nan, *([] if kind.max is None else [kind.max + 1])]
                values += [kind.min + 0.5] * isinstance(kind, click.IntRange)
            else:
                continue
            yield from ((name, option, value) for value in values)


@pytest.mark.parametrize(
    ("command", "option", "value"), list(refused_values()), ids=lambda x: getattr(x, "name", x)
)
def test_every_choice_and_range(command, option, value):
    with pytest.raises(click.BadParameter):
        option.type.convert(str(value), option, None)
    call = enter_workers if option.name == "jobs" else CALLS[command]
    with pytest.raises(api.FmllrError, match=f"^{option.opts[-1]} "):
        call(**{option.name: value})


@pytest.mark.parametrize(
    ("command", "options"),
    [
        *(
            ("accumulate", {"shard": shard})
            for shard in [(0, 2), (3, 2), (1, 0), (1,), (1.0, 2), "1/2"]
        ),
        ("accumulate", {"controls": "pitch"}),
        ("estimate", {"thresholds": {"mgc": -1}}),
        ("estimate", {"thresholds": {"mgc": math.nan}}),
        ("estimate", {"streams": ()}),
        ("estimate", {"streams": "mgc"}),
        ("estimate", {"tau": "10"}),
        ("synthesize", {"pitch": None}),
    ],
)
def test_options_that_the_command_line_parses_itself(command, options):
    with pytest.raises(api.FmllrError, match=r"^--"):
        CALLS[command](**options)


def test_a_setting_may_be_a_number(singer):
    voice = api.read_model(singer)
    folded = (voice.fold({"pitch": value}).fingerprint() for value in (220, 220.0, "220"))
    assert len(set(folded)) == 1 and voice.fold({"pitch": 230}).fingerprint() != voice.fingerprint()
    as_text, as_number = (
        api.synthesize(voice, "さ", api.Synthesis(settings={"pitch": x})) for x in ("2e2", 200)
    )
    assert (as_text.samples == as_number.samples).all()


@pytest.mark.parametrize("value", [None, True, float("nan"), [220]])
def test_a_setting_that_is_neither_a_number_nor_a_text(singer, value):
    with pytest.raises(api.FmllrError, match="Give a number or a text"):
        api.read_model(singer).fold({"pitch": value})
    with pytest.raises(api.FmllrError, match="Give a number or a text"):
        api.Synthesis(settings={"pitch": value})
