"""Converts text to phonemes by calling eSpeak NG's C library."""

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
# Constants of the library's header, speak_lib.h.
_RETRIEVAL = 1  # output mode: open no audio device
_DONT_EXIT = 0x8000  # return an error, and do not end the process, if the data is missing
_UTF_8 = 1  # the encoding of the text
_IPA = 2  # the notation of the phonemes
_LONGEST_PATH = 130  # bytes; the library truncates longer paths to its data
_REINSTALLING = "Its files may be damaged: uninstall espeakng-loader, then install it again."
_LOCK = threading.Lock()  # the library's current voice is global state


@functools.lru_cache(maxsize=65536)
def phonemes(voice: str, text: str) -> tuple[str, ...]:
    """Return each word of the text in the IPA, with SEPARATOR between its phonemes."""
    with _LOCK:
        library = _with_voice(voice)
        rest, clauses = ctypes.c_char_p(text.encode(errors="replace")), []
        while rest.value:
            mode = _IPA | ord(SEPARATOR) << 8
            clauses.append(library.espeak_TextToPhonemes(ctypes.pointer(rest), _UTF_8, mode) or b"")
    return tuple(b" ".join(clauses).decode(errors="replace").split())


@functools.lru_cache(maxsize=1)
def _with_voice(voice: str) -> ctypes.CDLL:
    """Return the library with this voice selected. The cache skips selecting it again."""
    if _library().espeak_SetVoiceByName(voice.encode()):
        raise FmllrError(f"eSpeak NG has no voice '{voice}'. {_REINSTALLING}")
    return _library()


@functools.cache
def _library() -> ctypes.CDLL:
    """Load and initialise the library, copying its data if it could not open their path."""
    if not has_extra("espeak"):
        raise FmllrError(f"this voice or data folder reads with eSpeak NG. {installing('espeak')}")
    import espeakng_loader

    library, data = ctypes.CDLL(espeakng_loader.get_library_path()), espeakng_loader.get_data_path()
    if len(data.encode()) > _LONGEST_PATH or not data.isascii():
        folder = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        data = str(shutil.copytree(data, Path(folder) / "espeak-ng-data"))
    if library.espeak_Initialize(_RETRIEVAL, 0, data.encode(), _DONT_EXIT) <= 0:
        raise FmllrError(f"eSpeak NG cannot read its data in {data}. {_REINSTALLING}")
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    return library
