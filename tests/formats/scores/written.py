"""Small scores in each format, built by hand so that no test depends on our writer."""

import io
import struct
import zipfile

from fmllr_tools.formats.scores import ScoreOptions, read_score

TEMPO = '<sound tempo="60"/>'  # a quarter note is then a second
OPEN = '<barline location="left"><repeat direction="forward"/></barline>'
CLOSE = '<barline><repeat direction="backward"/></barline>'


def note(name, quarters=1, *verses, extra=""):
    """`name` is such as C4, F#3 or r. A verse is its text, or the content of its <lyric>."""
    alter = "<alter>1</alter>" * ("#" in name)
    pitch = (
        "<rest/>"
        if name == "r"
        else f"<pitch><step>{name[0]}</step>{alter}<octave>{name[-1]}</octave></pitch>"
    )
    lyrics = "".join(
        f'<lyric number="{number}">{verse if verse[0] == "<" else f"<text>{verse}</text>"}</lyric>'
        for number, verse in enumerate(verses, 1)
        if verse
    )
    return f"<note>{extra}{pitch}<duration>{quarters * 12:g}</duration>{lyrics}</note>"


def syllable(text, mark):
    return f"<syllabic>{mark}</syllabic><text>{text}</text>"


def musicxml(*bars, **parts):
    parts = parts or {"Voice": bars}
    names = "".join(
        f'<score-part id="P{n}"><part-name>{t}</part-name></score-part>'
        for n, t in enumerate(parts, 1)
    )
    body = ""
    for number, part in enumerate(parts.values(), 1):
        first = "<attributes><divisions>12</divisions></attributes>"
        measures = (
            f'<measure number="{n}">{first * (n == 1)}{bar}</measure>\n'
            for n, bar in enumerate(part, 1)
        )
        body += f'<part id="P{number}">\n{"".join(measures)}</part>\n'
    return f"<score-partwise>\n<part-list>{names}</part-list>\n{body}</score-partwise>\n"


def mxl(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, method)
    return content.getvalue()


def _variable(number):
    groups = [number >> shift & 127 for shift in range(0, max(number.bit_length(), 1), 7)]
    return bytes(reversed([groups[0], *(group | 128 for group in groups[1:])]))


def meta(beat, kind, data):
    data = data.encode() if isinstance(data, str) else data
    return [(beat, bytes([255, kind]) + _variable(len(data)) + data)]


def lyric(beat, text):
    return meta(beat, 5, text)


def tempo(beat, quarters_a_minute):
    return meta(beat, 0x51, round(60e6 / quarters_a_minute).to_bytes(3))


def tone(start, end, pitch, text=None, channel=0):
    sound = [(start, bytes([0x90 + channel, pitch, 90])), (end, bytes([0x90 + channel, pitch, 0]))]
    return sound if text is None else lyric(start, text) + sound


def midi(*tracks, ticks=480):
    content = b"MThd" + struct.pack(">IHHh", 6, len(tracks) > 1, len(tracks), ticks)
    for track in tracks:
        body, now = b"", 0
        for beat, event in sorted(track, key=lambda event: event[0]):
            body += _variable(round(beat * 480) - now) + event
            now = round(beat * 480)
        content += b"MTrk" + struct.pack(">I", len(body) + 4) + body + b"\0\xff\x2f\0"
    return content


def ust(*notes, setting="Tempo=60.00"):
    """Each note is a lyric, quarter notes, a pitch and any further lines."""
    lines = ["[#VERSION]", "UST Version1.2", "[#SETTING]", setting, "Tracks=1"]
    for number, (text, quarters, pitch, *more) in enumerate(notes):
        lines += [
            f"[#{number:04}]",
            f"Length={quarters * 480:g}",
            f"Lyric={text}",
            f"NoteNum={pitch}",
            *more,
        ]
    return "\n".join([*lines, "[#TRACKEND]", ""])


def read(folder, content, suffix=".musicxml", language=None, **options):
    path = folder / f"tune{suffix}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_score(path, ScoreOptions(**options), language)


def sung(score):
    return [
        (round(note.start, 4), round(note.end, 4), note.pitch, note.lyric) for note in score.notes
    ]


def words(score):
    """The lyrics, with a hyphen where a word goes on and _ for a note that has none."""
    return " ".join(
        (note.lyric or "_") + "-" * (note.syllabic in ("begin", "middle")) for note in score.notes
    )
