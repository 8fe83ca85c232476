"""Sizes beyond which input is refused at once.

They keep a damaged or mistaken input from using up time or memory. Each is well above real use.
"""

TEXT_FILE_BYTES = 256 * 2**20
AUDIO_SECONDS = 3600
RECORDING_SECONDS = 12 * 3600  # for a long recording, which `prepare` cuts up as it reads
CORPUS_FILES = 3_000_000
NOTES = 50_000
TEXT_CHARACTERS = 1_000_000
SENTENCE_CHARACTERS = 300  # Longer sentences are split, not refused.
WORD_CHARACTERS = 1000
CONTROL_COLUMNS = 256  # length of a stream's control vector; statistics grow with its square
CONTROL_FACTORS = 4  # factors multiplied in one term
TRANSFORM_UNKNOWNS = 2048  # in one row of a transform that is estimated without a prior
SCORE_BYTES = 64 * 2**20
MIDI_BYTES = 2**20
XML_ELEMENTS = 20 * NOTES  # allows for the elements within each note
DOCUMENT_BYTES = 32 * 2**20  # of Markdown, HTML or SSML, or of all the pages of an EPUB
BREAK_SECONDS = 60  # of one break in SSML
XML_DEPTH = 64  # levels of nested elements
ARCHIVE_BYTES = 8 * 2**30
ARCHIVE_MEMBERS = 1000
ARCHIVE_HEADER_BYTES = 64 * 2**20
PARAMETER_FILE_BYTES = 2**30
LABELS = 1_000_000
LISTENING_FILE_BYTES = 32 * 2**20
LISTENING_TRIALS = 20_000
AUDIO_RATES = (4000, 384_000)  # Hz, lowest and highest
AUDIO_CHANNELS = 64
TEXT_FILE_LINES = 4_000_000  # An MLF's entries count one by one.
TABLE_CELLS = 20_000_000
REPORT_FIGURE_BYTES = 32 * 2**20
REPORT_TABLE_CELLS = 100_000
HTS_VOICE_BYTES = 256 * 2**20
HTS_TREE_BYTES = 8 * 2**20
SERVED_CHARACTERS = 4096  # as in OpenAI's API
STUDIO_CHARACTERS = 10_000  # about ten minutes, which the page holds as one WAV
PROMPT_CHARACTERS = 200_000  # of a pasted text, from which sentences to record are picked
SERVED_JSON_BYTES = 64 * 2**10
SERVED_UPLOAD_BYTES = 32 * 2**20
SERVED_SECONDS = 20 * 60  # of an upload, or of a score's parts together
SERVED_BREAK_SECONDS = 120  # of all the breaks in a request
SERVED_AT_ONCE = 16  # requests running or waiting
STALLED_SECONDS = 20  # for which a client may send nothing, or read nothing of its answer
