import numpy as np

from fmllr_tools import api
from fmllr_tools.alignment.sharpening import sharpened
from fmllr_tools.formats.labels import read_labels
from fmllr_tools.frontend.labelled import phone_name


def test_boundaries_go_to_planted_steps_but_for_one_after_a_pause():
    truth, random = np.array([0, 40, 70, 150, 200]), np.random.default_rng(0)
    mgc = np.repeat(random.normal(size=(4, 20)), np.diff(truth), axis=0)
    mgc += random.normal(0, 0.05, mgc.shape)
    found = sharpened(truth + np.array([0, 4, 7, -6, 0]), mgc, np.arange(4) == 0, 0.005)
    np.testing.assert_allclose(found, [0, 44, 70, 150, 200], atol=1)


def test_a_flat_start_on_songs_starts_vowels_where_a_labeller_does(corpora, tmp_path):
    rows, labels = ["id\taudio\tphones"], {}
    for name in (f"pjs{number:03}" for number in (2, 3, 4, 6, 7, 9, 10, 13, 14, 18, 19, 20)):
        audio = next((corpora / "PJS_corpus_ver1.1").rglob(f"{name}_song.*"))
        labels[name] = read_labels(next((corpora / "pjs-manual-labels").rglob(f"{name}.lab")))
        rows.append(f"{name}\t{audio}\t{' '.join(s.name for s in labels[name])}")
    (table := tmp_path / "songs.tsv").write_text("\n".join(rows))
    data = api.extract_features(table, tmp_path / "data", language="ja")
    errors = []
    for found in api.align(api.train_base(data), data):
        both = found.phones, labels[found.id]
        starts = [[s.start for s in some if phone_name(s.name) in "aiueo"] for some in both]
        errors += np.abs(np.subtract(*starts)).tolist()
    assert np.mean(np.array(errors) <= 0.02) > 0.45
