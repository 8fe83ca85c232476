"""Plays an instrument with a SoundFont, through FluidSynth."""

import io
import os
import sys
from collections import Counter
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores.arrangement import DRUMS, PIANO, Instrument

BUILT_IN = Path("builtin")  # as a SoundFont's name, asks for the keyboard tone
# Where systems keep their General MIDI SoundFont. Any other in the same folders will also do.
_DEFAULTS = (
    "/usr/share/sounds/sf2/default-GM.sf2",
    "/usr/share/sounds/sf3/default-GM.sf3",
    "/usr/share/soundfonts/default.sf2",
    f"{sys.prefix}/share/soundfonts/default.sf2",
    "/opt/homebrew/share/soundfonts/default.sf2",
    "/usr/local/share/soundfonts/default.sf2",
    "C:/ProgramData/soundfonts/default.sf2",
)
RATE = 48_000  # FluidSynth starts a note on the next 64th sample, which is 1.3 ms at this rate
MEZZO_FORTE_VELOCITY = 80
_DRUM_BANK, _FAILED, _BEND_A_SEMITONE = 128, -1, 4096


def chosen_soundfont(named: Path | None) -> Path | None:
    """Check the SoundFont that is named, or else look for an installed one that can be played."""
    if named is None:
        defaults = list(map(Path, _DEFAULTS))
        others = (other for path in defaults for other in sorted(path.parent.glob("*GM*.sf[23]")))
        found = next((path for path in (*defaults, *others) if path.is_file()), None)
        return found if found and _fluidsynth() else None
    if Path(named) == BUILT_IN:
        return None
    _check_soundfont(Path(named))
    if not _fluidsynth():
        raise FmllrError(
            f"--soundfont {named}: FluidSynth, which plays it, is not installed. Install the "
            "package fluidsynth with apt, brew or conda, or leave --soundfont out."
        )
    return Path(named)


def soundfont_samples(instrument: Instrument, soundfont: Path, rate: int, length: int) -> Array:
    """Play an instrument's notes, with no reverberation. Returns (length,) float32."""
    effects = {"synth.reverb.active": 0, "synth.chorus.active": 0}
    synth = _fluidsynth().Synth(gain=0.5, samplerate=RATE, channels=16, **effects)
    try:
        _select(synth, soundfont, instrument.program)
        played = _played(synth, instrument, round(length * RATE / rate))
    finally:
        synth.delete()
    samples = played if rate == RATE else soxr.resample(played, RATE, rate)
    return np.pad(samples[:length], (0, max(length - len(samples), 0)))


def _select(synth: Any, soundfont: Path, program: int) -> None:
    """Choose the program, or else the piano, or else whatever the SoundFont has first."""
    if (font := synth.sfload(os.fspath(soundfont))) != _FAILED:
        own = (_DRUM_BANK, 0) if program == DRUMS else (0, program)
        others = ((bank, preset) for bank in range(_DRUM_BANK) for preset in range(128))
        for preset in (own, (0, PIANO), *others):
            if synth.sfpreset_name(font, *preset) is not None:
                synth.program_select(0, font, *preset)
                return
    raise FmllrError(f"{soundfont}: is damaged, or has no instrument. Name another --soundfont.")


def _played(synth: Any, instrument: Instrument, length: int) -> Array:
    detuning = instrument.strokes[0].pitch - round(instrument.strokes[0].pitch)
    synth.pitch_bend(0, round(_BEND_A_SEMITONE * detuning))
    events = []  # the sample, the velocity and the key; so a key goes up before it is struck again
    for start, _, release, pitch, gain in instrument.strokes:
        # A SoundFont's level is 40 log₁₀ of the velocity.
        velocity = min(max(round(MEZZO_FORTE_VELOCITY * 10 ** (gain / 40)), 1), 127)
        first, key = round(start * RATE), min(max(round(pitch - detuning), 0), 127)
        events += [(first, velocity, key), (max(round(release * RATE), first + 1), 0, key)]
    samples, done, held = np.zeros(length, np.float32), 0, Counter[int]()
    for sample, velocity, key in [*sorted(e for e in events if e[0] < length), (length, 0, 0)]:
        if sample > done:
            stereo = synth.get_samples(sample - done).astype(np.float32)
            samples[done:sample], done = (stereo[::2] + stereo[1::2]) / 2**16, sample
        held[key] += 1 if velocity else -1  # two voices may share a key
        if velocity:
            synth.noteon(0, key, velocity)
        elif not held[key]:
            synth.noteoff(0, key)
    return samples


def _check_soundfont(path: Path) -> None:
    try:
        with path.open("rb") as file:
            header = file.read(12)
    except OSError as error:
        raise FmllrError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if header[:4] + header[8:] != b"RIFFsfbk":
        raise FmllrError(f"{path}: not a SoundFont. Give --soundfont a .sf2 or .sf3 file.")
    if int.from_bytes(header[4:8], "little") + 8 > path.stat().st_size:
        raise FmllrError(f"{path}: the SoundFont ends early. Download it again.")


def _fluidsynth() -> Any:
    """Import the bindings, or return None if they do not find the library."""
    try:
        with redirect_stdout(io.StringIO()):  # they may print, and the sound may go there
            import fluidsynth
    except (ImportError, OSError):
        return None
    return fluidsynth
