"""What the studio's page stands on: wishes, the trash, prompts and advice."""

import ast
import re
import threading
from pathlib import Path

import pytest

import fmllr_tools
from fmllr_tools import api
from fmllr_tools.checking.verdicts import REMEDIES
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.progress import log, quietly

pytest.importorskip("fastapi")
from fmllr_tools.serving.advice import for_page
from fmllr_tools.serving.library import Library
from fmllr_tools.serving.prompting import own_prompts, picked_prompts
from fmllr_tools.serving.refusals import Refusal
from fmllr_tools.serving.takes import Takes
from fmllr_tools.serving.trash import Trash
from fmllr_tools.serving.wishes import Wishes


def test_a_later_wish_ends_the_work_on_an_earlier_one_in_whichever_order_they_come():
    wishes, voice = Wishes(), api.read_model(Path("builtin:en"))
    first, made = wishes.new("page", 1), []
    with pytest.raises(Refusal, match="cancelled"), first.followed():
        for piece in api.synthesize_pieces(voice, "One more. " * 100):
            made.append(piece)
            wishes.new("page", 3)
    assert len(made) < 50
    assert wishes.new("page", 2).is_dropped and not wishes.new("other", 1).is_dropped


def test_undoing_keeps_what_came_since(tmp_path):
    trash, path = Trash(tmp_path), tmp_path / "a.model"
    path.write_text("old")
    entry = trash.discard([path])
    path.write_text("new")
    displaced = trash.restore(entry)
    assert path.read_text() == "old"
    trash.remove_old()
    trash.restore(displaced)
    assert path.read_text() == "new"
    for wrong in (entry, "..", ""):
        with pytest.raises(Refusal):
            trash.restore(wrong)


def test_a_take_that_is_sent_twice_is_saved_once_and_a_replaced_one_is_kept(toy, tmp_path):
    takes, (one, other) = Takes(tmp_path, "ja", "me"), sorted(toy.rglob("*.wav"))[:2]
    saved = [takes.save_sound("a", path.read_bytes(), True).id for path in (one, other, one, other)]
    assert saved == ["a", "a 2", "a", "a 2"]
    before = takes.file("a", ".wav").read_bytes()
    Trash(tmp_path).restore(takes.save_sound("a", other.read_bytes()).undo)
    assert takes.file("a", ".wav").read_bytes() == before


def test_a_stored_voice_keeps_a_name_that_was_bundled_later(toy, tmp_path):
    (tmp_path / "man.model").write_bytes((toy / "base.model").read_bytes())
    library = Library([], tmp_path)
    assert library.voice("man").front_end.language == "ja"
    assert library.voice("builtin:man").front_end.language == "en"


def sounds(sentences, front_end):
    return {phone.name for text in sentences for phone in text_script(text, front_end).phones}


@pytest.mark.parametrize("language", ["de", "es", "fr", "it", "nl", "pl"])
def test_the_first_ten_prompts_hold_all_but_the_rarest_sounds(language):
    front_end, sentences = FrontEnd.create(language), own_prompts(language)
    first = sounds(sentences[:10], front_end)
    assert (
        len(sentences) >= 20 and len(first) >= 27 and len(sounds(sentences, front_end) - first) <= 3
    )


def test_picked_sentences_cover_the_sounds_sooner_than_the_texts_own_order():
    front_end, sentences = FrontEnd.create("en"), own_prompts("en")[::-1]
    picked = picked_prompts(" ".join(["Oh.", *sentences, *sentences]), front_end)
    assert sorted(picked) == sorted(sentences)
    assert sounds(sentences[:4], front_end) < sounds(picked[:4], front_end)


def test_no_remedy_of_the_toolkit_reaches_the_page_with_a_flag_or_a_command():
    trees = (
        ast.parse(p.read_text("utf-8")) for p in Path(fmllr_tools.__file__).parent.rglob("*.py")
    )
    texts = [n.value for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant)]
    remedies = [
        r for t in texts if isinstance(t, str) for r in re.findall(r"\. ([A-Z].*--\w.*)", t)
    ]
    assert len(remedies) > 50
    for remedy in (*remedies, *REMEDIES.values()):
        reworded = for_page(f"a: is faulty. {remedy}")
        assert reworded.startswith("a: is faulty.") and not re.search("--[a-z]|`|column", reworded)
    assert for_page("a: far above. Try --transpose -12.").endswith("Transpose at -12.")


def test_threads_that_are_quiet_at_once_leave_the_log_as_it_was():
    before, inside, leave = log.parent.level, threading.Event(), threading.Event()

    def other():
        with quietly():
            inside.set()
            leave.wait()

    with quietly():
        (thread := threading.Thread(target=other)).start()
        inside.wait()
    leave.set()
    thread.join()
    assert log.parent.level == before
