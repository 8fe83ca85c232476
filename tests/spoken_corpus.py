"""Real sentences of ARCTIC, to be spoilt in known ways."""

import re
import shutil


def sentences(corpora, speaker, count, first=544):
    """Recordings and texts. From a0544 on, the bundled base has heard none of them."""
    folder = corpora / f"cmu_us_{speaker}_arctic"
    texts = dict(re.findall(r'\( (\S+) "(.*)" \)', (folder / "etc/txt.done.data").read_text()))
    names = (f"arctic_a{number:04d}" for number in range(first, first + count))
    return [(next(folder.glob(f"wav/{name}.*")), texts[name]) for name in names]


def write_folder(folder, pairs):
    folder.mkdir(exist_ok=True)
    for number, (audio, text) in enumerate(pairs):
        shutil.copy(audio, folder / f"take{number:02d}{audio.suffix}")
        (folder / f"take{number:02d}.txt").write_text(text)
    return folder
