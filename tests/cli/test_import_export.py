import json
import struct
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.controls.vector import Controls
from fmllr_tools.corpus.data import read_data
from fmllr_tools.model.storage import read_model, write_model
from fmllr_tools.synthesis.generation import generate
from fmllr_tools.synthesis.options import Synthesis
from tests.htsvoices import (
    DEBIAN_VOICE,
    LABELS,
    assert_alike,
    engine_says,
    needs_engine,
    needs_voice,
    small_voice,
    we_say,
)

SENTENCE = "x x pau hh ax l ow pau w er l d zh oy s th ih ng k pau x x"
CONTEXT = (
    "@1_2/A:0_0_0/B:1-1-2@1-2&1-7#1-4$1-3!0-2;0-4|ao/C:0+0+1/D:0_0"
    "/E:content+2@1+5&1+2#0+3/F:in_1/G:0_0/J:14+8-2"
)


@pytest.fixture
def small(fmllr, tmp_path):
    (tmp_path / "v.htsvoice").write_bytes(small_voice())
    (tmp_path / "a.lab").write_text("\n".join(LABELS) + "\n")
    fmllr("import", tmp_path / "v.htsvoice", "-o", tmp_path / "v.model")
    return tmp_path / "v.model"


@pytest.fixture
def data(fmllr, small, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).normal(0, 0.1, 8000), 16000)
    (tmp_path / "t.csv").write_text(
        "id,audio,labels,set\none,a.wav,a.lab,train\ntwo,a.wav,a.lab,test\n"
    )
    fmllr("extract-features", tmp_path / "t.csv", "--like", small, "-j", 1, "-o", tmp_path / "data")
    return tmp_path / "data"


def arctic(fmllr, corpora, folder, speaker, count, *more):
    rows = ["id,audio,labels,n"]
    for n in range(1, count + 1):
        timed = (corpora / f"arctic_hts/labels/slt/arctic_a{n:04}.lab").read_text()
        (folder / f"{n}.lab").write_text(
            timed if speaker == "slt" else "\n".join(timed.split()[2::3]) + "\n"
        )
        rows.append(
            f"{n},{next((corpora / f'cmu_us_{speaker}_arctic/wav').glob(f'arctic_a{n:04}.*'))},"
            f"{n}.lab,{n}"
        )
    (folder / "t.csv").write_text("\n".join(rows))
    fmllr("extract-features", folder / "t.csv", *more, "-j", 1, "-o", folder / "data")
    return folder / "data"


@needs_engine
def test_a_small_voice_says_what_hts_engine_says(fmllr, small, tmp_path):
    labels = tmp_path / "a.lab"
    assert_alike(
        we_say(fmllr, small, labels, tmp_path),
        engine_says(tmp_path / "v.htsvoice", labels, tmp_path),
    )


@needs_engine
@needs_voice
def test_debians_voice_says_what_hts_engine_says_in_and_out(fmllr, tmp_path):
    phones = SENTENCE.split()
    labels, model = tmp_path / "a.lab", tmp_path / "slt.model"
    labels.write_text(
        "".join(
            "{}^{}-{}+{}={}".format(*phones[k:]) + CONTEXT + "\n" for k in range(len(phones) - 4)
        )
    )
    fmllr("import", DEBIAN_VOICE, "-o", model)
    fmllr("export", model, "-o", tmp_path / "back.htsvoice")
    ours = we_say(fmllr, model, labels, tmp_path)
    for voice in DEBIAN_VOICE, tmp_path / "back.htsvoice":
        assert_alike(ours, engine_says(voice, labels, tmp_path))
    first, back = (
        engine_says(voice, labels, tmp_path, gv=True)
        for voice in (DEBIAN_VOICE, tmp_path / "back.htsvoice")
    )
    np.testing.assert_allclose(back.mgc.std(axis=0), first.mgc.std(axis=0), rtol=0.1)


@needs_engine
def test_analysis_like_an_imported_voice_finds_its_level_in_its_sound(fmllr, small, tmp_path):
    engine_says(tmp_path / "v.htsvoice", tmp_path / "a.lab", tmp_path)
    (tmp_path / "t.csv").write_text("id,audio,labels\none,engine.wav,a.lab\n")
    fmllr("extract-features", tmp_path / "t.csv", "--like", small, "-j", 1, "-o", tmp_path / "data")
    heard = read_data(tmp_path / "data").utterances[0]
    said = generate(
        read_model(small), heard.script(), ControlValues(), Synthesis(gv=False)
    ).features
    assert np.abs(np.median(heard.features().mgc - said.mgc, axis=0)).max() < 0.2


@needs_engine
def test_set_fixes_a_control_as_synthesis_does(fmllr, small, tmp_path):
    model, voice, labels = read_model(small), tmp_path / "sad.HTSVOICE", tmp_path / "a.lab"
    controls = Controls((Term((Factor("level", "emotion", levels=("neutral", "sad")),)),))
    streams = {
        name: replace(
            stream, means=stream.means * np.array([1, 0, 0.1])[:, None], controls=controls
        )
        for name, stream in model.streams.items()
    }
    write_model(small, replace(model, streams=streams))
    assert "--set emotion=VALUE" in fmllr("export", small, "-o", voice, fails=True).output
    assert not voice.exists()
    fmllr("export", small, "--set", "emotion=sad:0.7", "-o", voice)
    assert_alike(
        we_say(fmllr, small, labels, tmp_path, "--set", "emotion=sad:0.7"),
        engine_says(voice, labels, tmp_path),
    )


@needs_engine
def test_hts_engine_plays_a_voice_that_we_trained(fmllr, corpora, tmp_path):
    data, model, voice = (
        arctic(fmllr, corpora, tmp_path, "slt", 6),
        tmp_path / "m",
        tmp_path / "voice",
    )
    fmllr(
        "train-base",
        data,
        "--questions",
        corpora / "arctic_hts/questions_qst001.hed",
        "-j",
        1,
        "-o",
        model,
    )
    assert "no aperiodicity" in fmllr("export", model, "--format", "htsvoice", "-o", voice).output
    labels = tmp_path / "1.lab"
    plain, widened = (
        engine_says(voice, labels, tmp_path),
        engine_says(voice, labels, tmp_path, gv=True),
    )
    assert_alike(we_say(fmllr, model, labels, tmp_path), plain)
    assert (widened.mgc.std(axis=0) > plain.mgc.std(axis=0))[1:].all()
    assert -35 < widened.decibels < -10


@needs_voice
def test_adapting_debians_voice_lowers_the_distortion(fmllr, corpora, tmp_path):
    base, adapted, times = tmp_path / "slt.model", tmp_path / "bdl.model", tmp_path / "bdl.mlf"
    fmllr("import", DEBIAN_VOICE, "-o", base)
    data = arctic(fmllr, corpora, tmp_path, "bdl", 4, "--like", base)
    fmllr(
        "adapt",
        base,
        data,
        "--where",
        "n!=4",
        "--control",
        "none",
        "--iterations",
        1,
        "-j",
        1,
        "-o",
        adapted,
    )
    # The recordings fill half of the voice's band, which once left every phone but the first pause
    # at the end.
    assert (
        "audio ends"
        not in fmllr("align", base, data, "--where", "n=4", "-j", 1, "-o", times).output
    )
    before, after = (
        json.loads(
            fmllr(
                "evaluate", model, data, "--where", "n=4", "--alignments", times, "--json", "-j", 1
            ).stdout
        )
        for model in (base, adapted)
    )
    assert after["mcd_db"] < before["mcd_db"] / 2 and after["duration_rmse_ms"] < 60
    assert after["f0_rmse_cents"] < before["f0_rmse_cents"] / 2


def test_a_third_stream_is_named_and_the_analysis_can_be_changed(fmllr, tmp_path):
    (tmp_path / "v").write_bytes(small_voice(low_pass=True))
    (tmp_path / "c.toml").write_text('envelope = "world"\nsample_rate = 8000')
    words = "--format", "htsvoice", "--config", tmp_path / "c.toml", "-o", tmp_path / "m"
    assert "'LPF' is left out" in fmllr("import", tmp_path / "v", *words).output
    analysis = read_model(tmp_path / "m").analysis
    assert (analysis.envelope, analysis.sample_rate, analysis.alpha) == ("world", 8000, 0.31)


@pytest.mark.parametrize("format", ["sptk", "htk"])
def test_features_of_the_chosen_utterances_are_written(fmllr, data, tmp_path, format):
    fmllr("export", data, "--where", "set=test", "--format", format, "-o", tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["two.lf0", "two.mgc"]
    mgc = read_data(data).utterances[1].features().mgc
    as_htk = struct.pack(">iihh", 100, 50000, 16, 9) + mgc.astype(">f4").tobytes()
    assert (tmp_path / "out/two.mgc").read_bytes() == (
        as_htk if format == "htk" else mgc.astype("<f4").tobytes()
    )


def test_options_that_do_not_fit_the_source_are_named(fmllr, small, data, tmp_path):
    for words, remedy in [
        (("export", data), "--format sptk"),
        (("export", data, "--format", "sptk", "--set", "a=1"), "are for a model"),
        (("export", small), "--format htsvoice"),
        (("export", small, "--format", "htsvoice", "--where", "set=test"), "are for a data folder"),
        (("export", small, "--format", "htsvoice", "--set", "a=1"), "no such control"),
        (("import", small), "not an HTS voice"),
    ]:
        assert remedy in fmllr(*words, "-o", tmp_path / "out", fails=True).output
        assert not (tmp_path / "out").exists()
