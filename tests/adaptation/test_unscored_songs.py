from fmllr_tools import api
from fmllr_tools.controls.parsing import is_sung, parse_controls
from fmllr_tools.formats.tables import write_table


def test_songs_with_labels_alone_are_adapted_as_songs(corpora, tmp_path):
    rows = []
    for name in ("pjs002", "pjs003"):
        folder, labels = corpora / "PJS_corpus_ver1.1" / name, corpora / "pjs-manual-labels/lab"
        rows.append((name, next(folder.glob("*_song.*")), labels / f"{name}.lab", "", "song"))
        rows.append((f"read-{name}", next(folder.glob("*_speech.*")), "", "a i", "speech"))
    write_table(tmp_path / "t.tsv", ("id", "audio", "labels", "phones", "style"), rows)
    with api.workers(1):
        data = api.extract_features(tmp_path / "t.tsv", tmp_path / "data", language="ja")
    songs, speech = (data.select([f"style={style}"]) for style in ("song", "speech"))
    assert is_sung(songs) and not is_sung(speech)
    # With terms of their own, durations are not held to the rhythm of the base's speech.
    assert parse_controls(["auto"], songs, ["dur"])["dur"].terms
    assert not parse_controls(["auto"], speech, ["dur"])["dur"].terms
