"""eSpeak NG's text to phonemes, through its C library."""

import atexit
import ctypes
import functools
import shutil
import tempfile
import threading
from pathlib import Path

from fmllr_tools.errors import FmllrError
from fmllr_tools.extras import has_extra, installing

SEPARATOR = "|"
_RETRIEVAL, _DONT_EXIT, _UTF_8, _IPA = 1, 0x8000, 1, 2
_LONGEST_PATH = 130  # bytes; the library cuts longer ones short
_LOCK = threading.Lock()  # it has one voice at a time


@functools.lru_cache(maxsize=65536)
def phonemes(voice: str, text: str) -> tuple[str, ...]:
    """Each word in the IPA, with SEPARATOR between its phonemes."""
    with _LOCK:
        library = _with_voice(voice)
        rest, clauses = ctypes.c_char_p(text.encode(errors="replace")), []
        while rest.value:
            mode = _IPA | ord(SEPARATOR) << 8
            clauses.append(library.espeak_TextToPhonemes(ctypes.pointer(rest), _UTF_8, mode) or b"")
    return tuple(b" ".join(clauses).decode(errors="replace").split())


@functools.lru_cache(maxsize=1)
def _with_voice(voice: str) -> ctypes.CDLL:
    if _library().espeak_SetVoiceByName(voice.encode()):
        raise FmllrError(f"eSpeak NG has no voice '{voice}'. {installing('espeak')}")
    return _library()


@functools.cache
def _library() -> ctypes.CDLL:
    if not has_extra("espeak"):
        raise FmllrError(f"this voice or data folder reads with eSpeak NG. {installing('espeak')}")
    import espeakng_loader

    library, data = ctypes.CDLL(espeakng_loader.get_library_path()), espeakng_loader.get_data_path()
    if len(data.encode()) > _LONGEST_PATH or not data.isascii():
        folder = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        data = str(shutil.copytree(data, Path(folder) / "espeak-ng-data"))
    if library.espeak_Initialize(_RETRIEVAL, 0, data.encode(), _DONT_EXIT) <= 0:
        raise FmllrError(f"eSpeak NG cannot read its data in {data}. {installing('espeak')}")
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    return library
