"""What markup does to the sound, measured on the sound itself."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from praatio import textgrid

from fmllr_tools import api
from fmllr_tools.formats.subtitles import parse_subtitles

SENTENCE = "We will meet at the {} after dinner."


@pytest.fixture(scope="module")
def voice():
    return api.read_model(Path("builtin:en"))


def said(voice, marked="garden", **options):
    return api.synthesize(
        voice, f"<speak>{SENTENCE.format(marked)}</speak>", api.Synthesis(**options)
    )


def measures(sound):
    """Of each word: its seconds, its pitch in semitones and its level in dB."""
    found = {}
    for text, start, end in sound.timings.words:
        f0 = sound.features.f0[round(start * 200) : round(end * 200)]
        samples = sound.samples[round(start * sound.sample_rate) : round(end * sound.sample_rate)]
        pitch = 12 * np.log2(np.median(f0[f0 > 0])) if f0.any() else 0
        found[text] = np.array([end - start, pitch, 10 * np.log10(np.mean(samples**2))])
    return found


@pytest.mark.parametrize("speed", [1, 2])
@pytest.mark.parametrize("seconds", [0.1, 0.75, 3])
@pytest.mark.parametrize("text", ["Go on{}now.", "Go on.{}Now.", "<p>Go on</p>{}<p>now</p>"])
def test_a_break_has_its_length_and_is_silent(voice, text, seconds, speed):
    ssml = "<speak>" + text.format(f' <break time="{seconds}s"/> ') + "</speak>"
    sound = api.synthesize(voice, ssml, api.Synthesis(speed=speed))
    start, end = sound.timings.words[1].end, sound.timings.words[2].start
    assert end - start == pytest.approx(seconds, abs=0.006)
    middle = round((start + end) / 2 * sound.sample_rate)
    assert sound.samples[middle - 160 : middle + 160].std() < 0.01 * abs(sound.samples).max()


def test_a_rate_changes_its_word_and_no_other(voice):
    plain, slow = (
        measures(said(voice)),
        measures(said(voice, '<prosody rate="50%">garden</prosody>')),
    )
    for word in plain:
        assert slow[word][0] / plain[word][0] == pytest.approx(1 + (word == "garden"), rel=0.05)


def test_pitch_and_volume_change_their_word_and_leave_the_melody_around_it(voice):
    plain = measures(said(voice))
    marked = measures(said(voice, '<prosody pitch="+4st" volume="-10dB">garden</prosody>'))
    assert marked["garden"] - plain["garden"] == pytest.approx([0, 4, -10], abs=1.2)
    for word in ("meet", "dinner"):
        assert marked[word] == pytest.approx(plain[word], abs=0.4)


@pytest.mark.parametrize("word", ["garden", "end"])
def test_an_emphasised_word_is_longer_higher_and_louder(voice, word):
    stressed = measures(said(voice, f"<emphasis>{word}</emphasis>"))
    assert (stressed[word] - measures(said(voice, word))[word] > [0.03, 1, 1.5]).all()


def test_a_control_holds_on_its_words_alone(voice):
    plain, marked = said(voice), said(voice, '<set whisper="1">garden</set>')
    assert measures(plain)["garden"][1] > 0 == measures(marked)["garden"][1]
    assert measures(marked)["meet"] == pytest.approx(measures(plain)["meet"], abs=0.5)


@pytest.mark.parametrize(("own", "setting"), [(False, "anger:0.5"), (True, "happy")])
def test_a_set_around_all_words_is_the_same_as_the_option(voice, actor, own, setting):
    voice, text = (api.read_model(actor), "さくら。") if own else (voice, "Good morning.")
    marked = api.synthesize(voice, f'<speak><set emotion="{setting}">{text}</set></speak>')
    by_option = api.synthesize(voice, text, api.Synthesis(settings={"emotion": setting}))
    np.testing.assert_allclose(marked.features.mgc, by_option.features.mgc, atol=1e-3)
    assert not np.array_equal(marked.samples, api.synthesize(voice, text).samples)


def test_an_unknown_control_or_level_is_refused_before_any_sound(voice):
    for marked, cause in (('efort="1"', "effort"), ('emotion="glee"', "glee")):
        with pytest.raises(api.FmllrError, match=cause):
            api.synthesize_pieces(voice, f"<speak>One. <set {marked}>Two.</set></speak>")


def test_a_voice_of_the_cast_says_its_words_at_any_rate(voice, caplog):
    man = api.read_model(Path("builtin:ja"))
    text = (
        '<speak>Hello. <voice name="Ken">はい。</voice> <voice name="Nobody">Bye.</voice></speak>'
    )
    sound = api.synthesize(voice, text, api.Synthesis(cast={"ken": man}))
    assert sound.sample_rate == max(voice.analysis.sample_rate, man.analysis.sample_rate)
    assert len(sound.features.f0) / 200 == pytest.approx(
        len(sound.samples) / sound.sample_rate, abs=0.02
    )
    alone = measures(api.synthesize(man, "はい。"))
    assert measures(sound)["はい"][:2] == pytest.approx(alone["はい"][:2], abs=0.5)
    assert [message for message in caplog.messages if "Nobody" in message] == caplog.messages != []


def test_timings_keep_the_words_as_written_through_a_whole_text(voice):
    text = '<speak>Dr. Lee paid $5.50, <mark name="m"/>didn\'t he? Yes!</speak>'
    for options in (api.Synthesis(), api.Synthesis(loudness=-20, rate=44100)):
        sound = api.synthesize(voice, text, options)
        sentences, words, phones, marks = sound.timings
        assert [word.text for word in words] == [
            "Dr.",
            "Lee",
            "paid",
            "$5.50",
            "didn't",
            "he",
            "Yes",
        ]
        assert [each.text for each in sentences] == ["Dr. Lee paid $5.50, didn't he?", "Yes!"]
        assert marks == (("m", words[4].start, words[4].start),)
        is_speech = np.zeros(len(sound.samples), bool)
        for _, start, end in phones:
            is_speech[round(start * sound.sample_rate) : round(end * sound.sample_rate)] = True
        assert (sound.samples[~is_speech] ** 2).sum() < 0.003 * (sound.samples**2).sum()


def test_every_format_of_timings_says_the_same(fmllr, tmp_path):
    text = 'She said "a <b> & c". Then she left.'
    for suffix in ("json", "srt", "vtt", "TextGrid"):
        fmllr(
            "synthesize",
            "builtin:en",
            "--text",
            text,
            "--timings",
            suffix,
            "-o",
            tmp_path / "a.wav",
        )
    told = json.loads((tmp_path / "a.json").read_text())
    assert list(told) == ["sentences", "words", "phones"]
    grid = textgrid.openTextgrid(str(tmp_path / "a.TextGrid"), False)
    assert grid.maxTimestamp == pytest.approx(soundfile.info(tmp_path / "a.wav").duration)
    for name, entries in told.items():
        assert [tuple(e) for e in grid.getTier(name).entries] == [
            (e["start"], e["end"], e["text"]) for e in entries
        ]
    for suffix in ("srt", "vtt"):
        cues = parse_subtitles((tmp_path / f"a.{suffix}").read_text(), suffix)
        assert [cue.start for cue in cues] == pytest.approx([e["start"] for e in told["sentences"]])


def test_a_songs_words_lie_on_their_notes(voice, tmp_path):
    notes = [("twin", "begin"), ("kle", "end"), ("star", "single")]
    body = "".join(
        "<note><pitch><step>A</step><octave>3</octave></pitch><duration>1</duration>"
        f"<lyric><syllabic>{place}</syllabic><text>{text}</text></lyric></note>"
        for text, place in notes
    )
    (path := tmp_path / "a.musicxml").write_text(
        '<score-partwise><part-list><score-part id="P"/></part-list><part id="P"><measure>'
        '<attributes><divisions>1</divisions></attributes><sound tempo="60"/>'
        f"<note><rest/><duration>1</duration></note>{body}</measure></part></score-partwise>"
    )
    timings = api.synthesize(voice, path).timings
    assert [each.text for each in timings.sentences] == ["twinkle star"]
    assert [word.end for word in timings.words] == pytest.approx([2.85, 4], abs=0.16)


@pytest.mark.parametrize("text", ["...", "🎉", "<br>"])
def test_a_text_of_symbols_gives_a_short_silence_and_one_warning(voice, text, caplog):
    sound = api.synthesize(voice, text)
    assert 0 < len(sound.samples) < sound.sample_rate
    assert (sound.samples.any(), len(caplog.messages)) == (False, 1)


@pytest.mark.parametrize("text", ["10 000 people came.", "1. 2 eggs\n2. 3 cups", "1 2 3 go"])
def test_a_text_that_starts_with_two_numbers_is_no_label_file(voice, text, tmp_path):
    (path := tmp_path / "a.txt").write_text(text)
    assert api.synthesize(voice, path).timings.words[-1].text == text.split()[-1].strip(".")
