"""The stages: each can be left out alone, and the flags and controls do what the manual says."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.tunes import write_tune
from fmllr_tools import api, arrays
from fmllr_tools.choices import STAGES
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER
from fmllr_tools.synthesis import pipeline
from fmllr_tools.synthesis.acoustics import trajectories
from fmllr_tools.synthesis.pipeline import Material, choose_pipeline
from fmllr_tools.synthesis.refiner import sampling
from tests import htsvoices
from tests.formats.scores.written import TEMPO, musicxml, note

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCORES, ALL_PARTS = FIXTURES / "scores", api.ScoreOptions(part="all")
TEXT = (
    "Is it true? The old man who lived by the river and fished there every morning of his life "
    "said that he had never seen a busy visitor."
)


@pytest.fixture(scope="module")
def english():
    return api.read_model(Path("builtin:en"))


@pytest.fixture(scope="module")
def tune(tmp_path_factory):
    path = tmp_path_factory.mktemp("tune") / "tune.musicxml"
    return write_tune(path, ["The sun is warm up-on my face"], 55, 1)


def dynamic(mark):
    return f"<direction><direction-type><dynamics><{mark}/></dynamics></direction-type></direction>"


def level_db(sound, start, end):
    rate = sound.sample_rate
    return 20 * np.log10(sound.samples[round(start * rate) : round(end * rate)].std())


def spectral_distance_db(one, other):
    """The mean mel-cepstral distortion, with c0."""
    squares = ((one.features.mgc - other.features.mgc) ** 2).sum(axis=1)
    return float(DB_PER_NEPER * np.sqrt(squares / 2).mean())


def voiced_by(weight, voice):
    voiced = np.full_like(voice.pitch.voiced, weight)
    return voice.with_streams({"lf0": replace(voice.pitch, voiced=voiced)})


@pytest.mark.parametrize("stage", STAGES)
def test_leaving_a_stage_out_changes_the_sound(stage, english, tune, actor, tmp_path, caplog):
    singer = api.read_model(Path("builtin:singer"))
    (labels := tmp_path / "a.lab").write_text("\n".join(htsvoices.LABELS))
    choir = FIXTURES / "release-0.2.0" / "choir.musicxml"
    voice, source, score = {
        **dict.fromkeys(STAGES, (english, tune, api.ScoreOptions())),
        **dict.fromkeys(
            (
                "phrase-breaks",
                "sentence-pauses",
                "quiet-pauses",
                "pitch-range",
                "question-rise",
                "transposition",
            ),
            (english, TEXT, api.ScoreOptions(transpose=1)),
        ),
        **dict.fromkeys(("choir-voices", "choir-timing"), (singer, choir, ALL_PARTS)),
        "voiced-vowels": (voiced_by(0.1, english), tune, api.ScoreOptions()),
        "high-band": (singer, tune, api.ScoreOptions()),
        "global-variance": (singer, tune, api.ScoreOptions()),
        "engine-variance": (
            api.read_model(FIXTURES / "version-3" / "imported.model"),
            labels,
            api.ScoreOptions(),
        ),
        "drawn-pitch": (english, SCORES / "pitch-bend.ust", api.ScoreOptions()),
        "whispered-vowels": (
            voiced_by(0.9, singer),
            SCORES / "devoicing-mark.musicxml",
            api.ScoreOptions(),
        ),
        "level-contrast": (
            api.read_model(actor).fold({"emotion": "happy"}),
            "さまみせ。",
            api.ScoreOptions(),
        ),
        "lent-controls": (english.fold({"gender": 0.5}), TEXT, api.ScoreOptions()),
        "exemplars": (api.read_model(Path("builtin:man")), "Good morning.", api.ScoreOptions()),
        "borrowed-sounds": (english, SCORES / "german-split-word.musicxml", api.ScoreOptions()),
        "marked-prosody": (
            english,
            '<speak><prosody pitch="high">No.</prosody></speak>',
            api.ScoreOptions(),
        ),
        "dynamics": (english, SCORES / "dynamics.musicxml", api.ScoreOptions()),
    }[stage]
    language = "de" if stage == "borrowed-sounds" else None
    # The refiner, which is told that a vowel is voiceless, may whisper it of its own accord.
    others = ["refiner"] if stage == "whispered-vowels" else []
    whole, without = (
        api.synthesize(voice, source, api.Synthesis(skip=skip, language=language), score)
        for skip in (others, [*others, stage])
    )
    assert not np.array_equal(whole.samples, without.samples)
    assert "no such stage" not in caplog.text


@pytest.mark.parametrize("material", Material)
@pytest.mark.parametrize("name", ["en", "singer"])
def test_stages_run_in_the_listed_order_and_are_left_out_singly(name, material):
    voice = api.read_model(Path(f"builtin:{name}"))
    names = choose_pipeline(voice, material, api.Synthesis()).names
    assert names == [stage for stage in STAGES if stage in names]
    for stage in names:
        left = choose_pipeline(voice, material, api.Synthesis(skip=[stage])).names
        # Without a singer's pitch, there is nothing to tune or to give his vibrato.
        lost = {stage, "tuning", "vibrato"} if stage == "singing-pitch" else {stage}
        assert set(names) - set(left) == lost


def test_inspect_lists_the_stages_of_each_kind_of_voice(fmllr, actor, tmp_path):
    def stages(path):
        return set(json.loads(fmllr("inspect", path, "--json").stdout)["stages"])

    speaker, singer = stages("builtin:man"), stages("builtin:singer")
    imported = stages(FIXTURES / "version-3" / "imported.model")
    assert speaker >= pipeline.SINGING_TRANSFORM | pipeline.REFINING
    assert not singer & pipeline.SINGING_TRANSFORM and not imported & pipeline.REFINING
    fmllr("apply", actor, "--set", "youth=1", "-o", tmp_path / "child")
    assert speaker | singer | imported | stages(tmp_path / "child") == set(STAGES)


def test_a_stage_that_is_unknown_or_absent_is_named(fmllr, tmp_path):
    words = "synthesize", "builtin:en", "--text", "Hi.", "-j1", "-o", tmp_path / "a.wav"
    assert "'refiner'" in fmllr(*words, "--skip", "refine", fails=True).stderr
    assert "--skip vibrato: " in fmllr(*words, "--skip", "vibrato").stderr
    with pytest.raises(api.FmllrError, match="Did you mean 'refiner'"):
        api.Synthesis(skip=["refine"])
    with pytest.raises(api.FmllrError, match="a list"):
        api.Synthesis(skip="refiner")


@pytest.mark.parametrize("flag", ["gv", "refine"])
def test_without_refining_a_speaking_voice_sings_plainly_unless_told(flag, english, tune):
    def sung(**settings):
        return api.synthesize(english, tune, api.Synthesis(settings=settings, **{flag: False}))

    default = sung()
    assert spectral_distance_db(default, sung(singing=0)) < 1e-3
    np.testing.assert_allclose(default.features.f0, sung(singing=0).features.f0, rtol=1e-6)
    assert spectral_distance_db(default, sung(singing=1)) > 2


def test_no_refine_is_a_list_of_stages_left_out(english, tune):
    skipping = api.Synthesis(skip=sorted(pipeline.REFINING | pipeline.SINGING_TRANSFORM))
    for source in (tune, TEXT):
        np.testing.assert_array_equal(
            api.synthesize(english, source, api.Synthesis(refine=False)).samples,
            api.synthesize(english, source, skipping).samples,
        )


@pytest.mark.parametrize(("one", "other"), [(0, 0.001), (1, 0.999), (0.5, 0.5001)])
def test_the_singing_control_is_continuous(english, tune, one, other):
    first, second = (
        api.synthesize(english, tune, api.Synthesis(settings={"singing": x})) for x in (one, other)
    )
    assert spectral_distance_db(first, second) < 0.1
    both = (first.features.f0 > 0) & (second.features.f0 > 0)
    cents = 1200 * np.log2(first.features.f0[both] / second.features.f0[both])
    assert np.percentile(np.abs(cents), 99) < 1


def test_the_singing_control_moves_the_sound_a_little_at_each_step(english, tune):
    sounds = [
        api.synthesize(english, tune, api.Synthesis(settings={"singing": x}))
        for x in np.linspace(0, 1, 6)
    ]
    steps = list(map(spectral_distance_db, sounds, sounds[1:]))
    assert max(steps) < 0.4 * spectral_distance_db(sounds[0], sounds[-1])


def test_other_controls_are_continuous_where_they_start(actor, singer, toy):
    song, speaker = toy / "song04.musicxml", api.read_model(actor)
    for voice, source, options, score in (
        (speaker, "さまみ", {"settings": {"emotion": "happy:0.0001"}}, {}),
        (speaker, "さまみ", {"speed": 1.0001}, {}),
        (speaker, "さまみ", {}, {"transpose": 0.0001}),
        (api.read_model(singer), song, {"vibrato": 1.0001, "speed": 1.000001}, {}),
    ):
        moved = api.synthesize(voice, source, api.Synthesis(**options), api.ScoreOptions(**score))
        assert spectral_distance_db(api.synthesize(voice, source), moved) < 0.1


def test_a_choirs_parts_keep_their_dynamics_against_each_other(english, tmp_path):
    def choir(first_marks):
        bars = [dynamic(mark) + note("A3", 2, "ah") for mark in first_marks]
        steady = [TEMPO + dynamic("f") + note("A3", 2, "ah"), note("A3", 2, "ah")]
        (path := tmp_path / "c.musicxml").write_text(
            musicxml(One=[TEMPO + bars[0], bars[1]], Two=steady)
        )
        parts = api.synthesize(english, path, score=ALL_PARTS).parts.values()
        levels = np.array([[level_db(p, t + 0.5, t + 1.5) for t in (0, 2)] for p in parts])
        return levels - levels[1, 0]  # one gain may turn the whole song down

    even = choir(["f", "f"])
    np.testing.assert_allclose(choir(["fff", "fff"]) - even, [[6, 6], [0, 0]], atol=1)
    late = choir(["f", "fff"]) - even
    assert late[0, 1] == pytest.approx(6, abs=1)
    np.testing.assert_allclose([late[0, 0], *late[1]], 0, atol=0.1)


def test_a_song_made_in_blocks_is_the_song_made_whole(english, tmp_path, monkeypatch):
    tune = write_tune(tmp_path / "t.musicxml", ["The sun is warm up-on my face"] * 2, 55, 1)
    whole, sizes = api.synthesize(english, tune).features, []

    def small_blocks(count, margin=0, size=None):
        sizes.append(len(found := usual_blocks(count, margin, 256)))
        return found

    usual_blocks = arrays.blocks
    for module in (arrays, sampling):
        monkeypatch.setattr(module, "blocks", small_blocks)
    parted = api.synthesize(english, tune).features
    assert len(whole.f0) > 2 * trajectories.MLPG_MARGIN and max(sizes) > 4
    for name in ("mgc", "f0", "bap"):
        np.testing.assert_allclose(getattr(parted, name), getattr(whole, name), atol=2e-3)
