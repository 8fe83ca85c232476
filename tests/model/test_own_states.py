from dataclasses import replace

import numpy as np

from fmllr_tools import api
from fmllr_tools.adaptation.em import split_borrowed_phones
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.model.own_states import with_own_states
from fmllr_tools.model.storage import pack_model, unpack_model


def merged(toy):
    """The base, with its a standing in for i too."""
    base = api.read_model(toy / "base.model")
    names = {name: name for name in base.tying.phones if name != "pau"} | {"i": "a"}
    return replace(base, tying=replace(base.tying, phone_map=names))


def means_of(model, text):
    leaves = model.tying.leaves(text_script(text, model.front_end).phones, "")
    return {name: model.streams[name].means[found] for name, found in leaves.items()}


def test_copied_states_sound_as_before_and_belong_to_one_phone(toy):
    base = merged(toy)
    split, groups = with_own_states(base, ["a", "i"])
    split = unpack_model(*pack_model(split))  # which checks the trees
    for name, means in means_of(split, "まみさ").items():
        assert np.array_equal(means, means_of(base, "まみさ")[name])
    phones = text_script("まみ", base.front_end).keeping([1, 2, 3, 4]).phones
    assert groups["mgc"][split.tying.leaves(phones, "")["mgc"][:, 0]].tolist() == [-1, 0, -1, 1]


def test_phones_with_one_stand_in_move_back_to_their_own_sounds(toy):
    data = api.read_data(toy / "data").select(["style=speech", "speaker=ann"])
    voices = (
        api.read_model(toy / "base.model"),
        merged(toy),
        split_borrowed_phones(merged(toy), data),
    )
    true, before, after = (means_of(voice, "まみま")["mgc"][4, 2] for voice in voices)
    assert np.linalg.norm(after - true) < 0.5 * np.linalg.norm(before - true)
