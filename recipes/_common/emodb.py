"""Write the corpus table of EMO-DB: ten German actors say ten sentences in several emotions."""

import re

import corpus_table
from download import Source, provide
from script import run

SOURCE = Source("EMO-DB", "http://emodb.bilderbar.info/download/download.zip", "emodb.zip")
# A file's name gives its actor, sentence, emotion and take, as in 03a01Wa.
NAME = re.compile(r"(\d\d)([ab]\d\d)([A-Z])[a-z]")
EMOTIONS = {"N": "neutral", "W": "anger", "F": "happiness", "T": "sadness"}
# What the actors say, as the corpus's documentation lists it.
SENTENCES = {
    "a01": "Der Lappen liegt auf dem Eisschrank.",
    "a02": "Das will sie am Mittwoch abgeben.",
    "a04": "Heute abend könnte ich es ihm sagen.",
    "a05": "Das schwarze Stück Papier befindet sich da oben neben dem Holzstück.",
    "a07": "In sieben Stunden wird es soweit sein.",
    "b01": "Was sind denn das für Tüten, die da unter dem Tisch stehen?",
    "b02": "Sie haben es gerade hochgetragen und jetzt gehen sie wieder runter.",
    "b03": "An den Wochenenden bin ich jetzt immer nach Hause gefahren und habe Agnes besucht.",
    "b09": "Ich will das eben wegbringen und dann mit Karl was trinken gehen.",
    "b10": "Die wird auf dem Platz sein, wo wir sie immer hinlegen.",
}


def main() -> None:
    options = corpus_table.parser(__doc__).parse_args()
    folder = provide(SOURCE, options.corpora, download=options.download)
    rows: list[corpus_table.Row] = []
    for path in sorted(folder.rglob("*.*"), key=lambda path: path.name):
        name = NAME.fullmatch(path.stem)
        if name and name[3] in EMOTIONS and path.suffix.lower() in (".wav", ".flac"):
            rows.append(
                {
                    "id": path.stem,
                    "audio": path,
                    "text": SENTENCES[name[2]],
                    "speaker": f"actor{name[1]}",
                    "emotion": EMOTIONS[name[3]],
                    "set": "train",
                }
            )
    corpus_table.write(rows, ["speaker", "emotion"], options)


if __name__ == "__main__":
    run(main)
