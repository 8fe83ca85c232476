"""Where `make-voice` keeps the stages' files, so that a rerun goes on from them."""

import logging
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fmllr_tools import __version__
from fmllr_tools.corpus.layouts.sources import read_sources
from fmllr_tools.corpus.table import TRANSCRIBER
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.archive import fingerprint
from fmllr_tools.formats.files import write_text
from fmllr_tools.formats.tables import read_table
from fmllr_tools.preparation.left_out import LeftOut, left_out_path, read_left_out
from fmllr_tools.preparation.prepare import Preparation, prepare
from fmllr_tools.progress import quietly

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WorkFolder:
    folder: Path

    @property
    def table(self) -> Path:
        return self.folder / "corpus.tsv"

    @property
    def data(self) -> Path:
        return self.folder / "data"

    @property
    def _receipt(self) -> Path:
        """It marks the folder as ours, and holds a hash of what the table was made from."""
        return self.folder / ".make-voice"

    def prepared(self, sources: Sequence[Path], options: Preparation) -> list[LeftOut]:
        """What `prepare` left out. While the sources stand, so does the table, with corrections."""
        if not self._receipt.exists() and (self.table.exists() or self.data.exists()):
            raise FmllrError(
                f"{self.folder}: holds a corpus.tsv or data that make-voice did not write. "
                "Name another folder with --work."
            )
        key, listed = self._key(sources, options), left_out_path(self.table)
        if self.table.exists() and self._receipt.read_bytes() == key.encode():
            log.info("Going on from %s", self.table)
            return read_left_out(listed)
        write_text(self._receipt, "")
        left_out = prepare(sources, self.table, options, listing=False).left_out
        write_text(self._receipt, key)
        return left_out

    def has_machine_text(self) -> bool:
        return self.table.is_file() and TRANSCRIBER in read_table(self.table).header

    def discard_if_empty(self) -> None:
        """After a failure that left nothing to go on from."""
        if self._receipt.exists() and list(self.folder.iterdir()) == [self._receipt]:
            shutil.rmtree(self.folder)

    def tidy(self) -> None:
        """Remove our files, but for machine-made text, which the user may want to correct."""
        shutil.rmtree(self.data, ignore_errors=True)
        if not self.has_machine_text():
            for path in (self.table, left_out_path(self.table)):
                path.unlink(missing_ok=True)
            self.discard_if_empty()

    def _key(self, sources: Sequence[Path], options: Preparation) -> str:
        with quietly():
            entries = read_sources(sources, options.language, [self.table])
        named = [e.cells.get("audio") for e in entries] + [options.lexicon, options.base]
        states = (Path(name).stat() for name in named if name and Path(name).is_file())
        files = [(state.st_size, state.st_mtime_ns) for state in states]
        return fingerprint(__version__, repr(options), repr(entries), files)
