"""A new language is one class and one entry in the list."""

import ast
import re
from pathlib import Path

import pytest

from fmllr_tools import frontend
from fmllr_tools.formats.scores import Score, ScoreNote
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.languages import registry
from fmllr_tools.frontend.languages.interface import Language
from fmllr_tools.frontend.phonology.syllables import syllabify
from fmllr_tools.frontend.score.song import song_script
from fmllr_tools.frontend.text.scripts import text_script


class TokiPona(Language):
    code = "tok-x"
    names = ("tokipona",)
    rules = ((r"2", lambda _: "tu"),)

    def phones(self):
        return tuple("aeijklmnopstuw")

    def pronounce(self, word, own):
        return self.with_stress(
            syllabify([(letter, None) for letter in word], self.phone_set), word
        )

    def stressed_syllable(self, word):
        return 0


@pytest.fixture
def added(monkeypatch):
    monkeypatch.setattr(registry, "LANGUAGES", [*registry.LANGUAGES, TokiPona()])
    yield FrontEnd.from_dict(FrontEnd.create("TokiPona").to_dict())
    registry.find_language.cache_clear()


def test_it_speaks_and_sings(added):
    spoken = [phone for phone in text_script("Soweli 2.", added).phones if not phone.is_pause]
    assert "".join(phone.name for phone in spoken) == "sowelitu"
    assert [phone.context["stress"] for phone in spoken if added.is_vowel(phone.name)] == [
        1,
        0,
        0,
        1,
    ]
    notes = ScoreNote(0, 1, 60, "po", "begin"), ScoreNote(1, 2, 62, "na", "end")
    sung = song_script(Score("score", notes, 2), added).phones[1:-1]
    assert [(phone.name, phone.note) for phone in sung] == [("p", 0), ("o", 0), ("n", 1), ("a", 1)]


def test_the_rest_of_the_front_end_names_no_language():
    folder, codes = (
        Path(frontend.__file__).parent,
        {language.code for language in registry.LANGUAGES} - {"la"},  # also a syllable to sing
    )
    others = [
        path for path in folder.rglob("*.py") if "languages" not in path.relative_to(folder).parts
    ]
    assert len(others) > 15
    for path in others:
        nodes = ast.walk(ast.parse(path.read_bytes()))
        texts = {
            node.value
            for node in nodes
            if isinstance(node, ast.Constant) and isinstance(node.value, str)
        }
        assert not {
            text for text in texts if text in codes or re.fullmatch("arpabet|openjtalk", text)
        }, path
