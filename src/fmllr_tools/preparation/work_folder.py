"""Where `make-voice` keeps the stages' files, so that a rerun goes on from them."""

import logging
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from fmllr_tools import __version__
from fmllr_tools.corpus.layouts.sources import read_sources
from fmllr_tools.corpus.table import TRANSCRIBER
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.archive import fingerprint
from fmllr_tools.formats.file_guard import FileGuard, Kind
from fmllr_tools.formats.files import check_writable, write_text
from fmllr_tools.formats.tables import read_table
from fmllr_tools.preparation.input_files import declare_data_folder
from fmllr_tools.preparation.left_out import LeftOut, left_out_path, read_left_out
from fmllr_tools.preparation.prepare import Preparation, declare_files, prepare
from fmllr_tools.progress import quietly

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WorkFolder:
    """The folder of one run of `make-voice`, and the names of the files in it."""

    folder: Path

    @property
    def table(self) -> Path:
        """The corpus table that `prepare` writes."""
        return self.folder / "corpus.tsv"

    @property
    def data(self) -> Path:
        """The data folder that `extract-features` writes."""
        return self.folder / "data"

    @property
    def config(self) -> Path:
        """The analysis that was chosen, for `extract-features --config`."""
        return self.folder / "analysis.toml"

    @property
    def kept_ids(self) -> Path:
        """The utterances that were not left out, for `adapt -S`."""
        return self.folder / "kept.ids"

    @property
    def changed_base(self) -> Path:
        """The base, if the run gave it another language or more words."""
        return self.folder / "start.model"

    @property
    def _receipt(self) -> Path:
        """The file that marks the folder as ours, with a hash of what the table was made from."""
        return self.folder / ".make-voice"

    @property
    def _lock(self) -> Path:
        """The file that a run holds a lock on. The system releases it if the run is killed."""
        return self.folder / ".lock"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out of the folder during the block, or raise if one is at work in it.

        A folder that is empty afterwards is removed, with those above it that were made for it.
        """
        from filelock import FileLock, Timeout

        check_writable(self.folder, is_folder=True)
        made = list(takewhile(lambda folder: not folder.exists(), self.folder.parents))
        lock = FileLock(self._lock, timeout=0)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except (Timeout, FileNotFoundError):  # the latter if that run is just removing the folder
            raise FmllrError(
                f"{self.folder}: another run of make-voice is working in this folder. "
                "Wait until it ends, or give this run an output and work folder of its own."
            ) from None
        except (OSError, NotImplementedError) as error:  # some network drives have no locks
            log.warning("%s: cannot be locked (%s). Start no second run.", self.folder, error)
        try:
            yield
        finally:
            # Deleted while it is held, so that no other run locks a file that is about to go.
            # Windows refuses that, and deletes it on release.
            with suppress(OSError):
                self._lock.unlink()
            lock.release()
            with suppress(OSError):
                for folder in (self.folder, *made):
                    folder.rmdir()

    def declare_files(
        self, guard: FileGuard, sources: Sequence[Path], options: Preparation
    ) -> None:
        """Tell the guard what a run reads, and what it writes here. Refuse another's folder."""
        guard.writes_into(Kind.WORK, self.folder)
        declare_files(guard, sources, self.table, options)
        ours = self.table, self.data, self.config, self.kept_ids, self.changed_base
        present = [path.name for path in ours if path.exists()]
        if present and not self._receipt.exists():
            raise FmllrError(
                f"{self.folder}: holds {listing(present)}, which make-voice did not write. "
                "Name another folder with --work."
            )
        declare_data_folder(guard, self.data)
        for path in (self.config, self.kept_ids, self.changed_base):
            guard.writes_beside(Kind.WORK, path)

    def prepare_table(self, sources: Sequence[Path], options: Preparation) -> list[LeftOut]:
        """Write the corpus table, and return the recordings that were left out.

        If the sources have not changed, the existing table is kept, so the user's corrections
        survive.
        """
        key, listed = self._key(sources, options), left_out_path(self.table)
        if self.table.exists() and self._receipt.read_bytes() == key.encode():
            log.info("Going on from %s", self.table)
            return read_left_out(listed)
        write_text(self._receipt, "")
        left_out = prepare(sources, self.table, options, warn=False).left_out
        write_text(self._receipt, key)
        return left_out

    def has_machine_text(self) -> bool:
        """Whether Whisper wrote any text of the table."""
        return self.table.is_file() and TRANSCRIBER in read_table(self.table).header

    def discard_if_empty(self) -> None:
        """Remove the folder if it holds nothing that a rerun could go on from."""
        if self._receipt.exists() and set(self.folder.iterdir()) <= {self._receipt, self._lock}:
            self._receipt.unlink()
            with suppress(OSError):  # a locked folder goes when its lock does
                self.folder.rmdir()

    def tidy(self) -> None:
        """Remove our files, but for machine-made text, which the user may want to correct."""
        shutil.rmtree(self.data, ignore_errors=True)
        if not self.has_machine_text():
            for path in (self.table, left_out_path(self.table)):
                path.unlink(missing_ok=True)
            self.discard_if_empty()

    def _key(self, sources: Sequence[Path], options: Preparation) -> str:
        """Hash all that the table depends on: the options, and the sources' names and states."""
        with quietly():
            entries = read_sources(sources, options.language, [self.table])
        named = [e.cells.get("audio") for e in entries] + [options.lexicon, options.base]
        states = (Path(name).stat() for name in named if name and Path(name).is_file())
        files = [(state.st_size, state.st_mtime_ns) for state in states]
        return fingerprint(__version__, repr(options), repr(entries), files)
