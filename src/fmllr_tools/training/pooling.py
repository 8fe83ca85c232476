"""Joins several data folders into the data of one base voice, whatever their languages."""

from collections.abc import Sequence
from dataclasses import replace

from fmllr_tools.corpus.data import Data
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.phone_map import nearest_phones


def pooled(folders: Sequence[Data]) -> Data:
    """Return all the folders' utterances as one selection.

    If their front ends differ, every phone is renamed to its symbol in the IPA, so that a sound
    has one name in all languages.
    """
    if not folders:
        raise FmllrError("no data to train on. Give at least one data folder.")
    first = folders[0]
    for other in (data for data in folders if data.analysis != first.analysis):
        raise FmllrError(
            f"{other.folder}: analysed otherwise than {first.folder}. "
            "Run extract-features on both with one --config."
        )
    if any(data.front_end != first.front_end for data in folders):
        folders = list(map(_in_ipa, folders))
    return folders[0].only(utterance for data in folders for utterance in data.utterances)


def _in_ipa(data: Data) -> Data:
    ours, common = data.front_end, FrontEnd.common()
    if not (names := nearest_phones(ours.inventory(), ours, common.inventory(), common)):
        raise FmllrError(
            f"{data.folder}: the sounds of its phones are not known, so it cannot join another "
            "language. Run extract-features with --language."
        )
    renamed = (replace(utterance, phone_names=names) for utterance in data.utterances)
    return replace(data.only(renamed), front_end=common)
