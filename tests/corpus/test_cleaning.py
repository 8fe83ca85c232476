import numpy as np
import pytest
import soundfile

from fmllr_tools import api
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.tables import write_table


def extracted(folder, header, rows):
    write_table(folder / "t.tsv", header, rows)
    with api.workers(1):
        return api.extract_features(folder / "t.tsv", folder / "data", language="ja", clean=True)


def test_takes_are_evened_and_emotions_stay_apart(toy, tmp_path):
    samples, rate = soundfile.read(toy / "speech00.wav")
    gains = {"calm": (-30, -20, -12), "angry": (-20, -12, -3)}
    rows = []
    for emotion, decibels in ((e, db) for e, some in gains.items() for db in some):
        path = tmp_path / f"{emotion}{decibels}.wav"
        soundfile.write(path, samples * 10 ** (decibels / 20), rate, "FLOAT")
        rows.append((path.stem, path.name, "さま", emotion))
    data = extracted(tmp_path, ("id", "audio", "text", "emotion"), rows)
    peaks = np.array([20 / np.log(10) * u.features().mgc[:, 0].max() for u in data.utterances])
    np.testing.assert_allclose(peaks - peaks[0], [0, 0, 0, 8, 8, 8], atol=0.1)


def test_silence_is_trimmed_within_a_span_but_never_from_under_labels(toy, tmp_path):
    samples, rate = soundfile.read(toy / "speech00.wav")
    soundfile.write(tmp_path / "a.wav", np.pad(samples, 2 * rate), rate)
    seconds = len(samples) / rate
    (tmp_path / "a.lab").write_text(
        f"0 2 sil\n2 {2 + seconds} a\n{2 + seconds} {4 + seconds} sil\n"
    )
    rows = [("whole", "a.wav", "さま", "", ""), ("span", "a.wav", "さま", "", 1)]
    rows.append(("labelled", "a.wav", "", "a.lab", ""))
    header = "id", "audio", "text", "labels", "start"
    whole, span, labelled = extracted(tmp_path, header, rows).utterances
    assert 2 <= whole.span[0] < whole.span[1] <= 2.01 + seconds
    assert span.span == pytest.approx(whole.span, abs=0.011)
    assert labelled.seconds == pytest.approx(4 + seconds, abs=0.01)


def test_nothing_is_heard_of_a_muted_microphone(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).normal(0, 1e-4, 32000), 16000)
    with pytest.raises(FmllrError, match=r"a: nothing was heard\. .* muted"):
        extracted(tmp_path, ("id", "audio", "text"), [("a", "a.wav", "さま")])
