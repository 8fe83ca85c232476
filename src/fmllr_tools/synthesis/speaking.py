"""The sentences of a text to pieces of sound, each by its own voice."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp.conversion import presented_as
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.frontend.text.marked_sentences import Sentence
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.synthesis.generation import planned, script_pieces
from fmllr_tools.synthesis.mastering.master import resampled
from fmllr_tools.synthesis.mastering.pieces import Piece
from fmllr_tools.synthesis.pipeline import Material, Pipeline, choose_pipeline
from fmllr_tools.synthesis.planning.durations import CURVE_PASSES
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.texts import Cast

BATCH = 8  # sentences or utterances that a worker gets with each copy of the voice
SILENCE_SECONDS = 0.25  # the sound of a text that has nothing to say
SILENT_C0 = -20.0  # nepers

Placed = tuple[Sentence, ControlValues]


@dataclass(frozen=True, eq=False)
class Speakers:
    """A cast of voices with the stages of each, and the request that all their sentences share."""

    cast: Cast
    pipelines: Mapping[str | None, Pipeline]
    request: Request

    @classmethod
    def of(cls, cast: Cast, request: Request) -> "Speakers":
        """Choose each voice's stages."""
        options = request.options
        return cls(
            cast, {n: choose_pipeline(v, Material.TEXT, options) for n, v in cast.items()}, request
        )

    @property
    def rate(self) -> int:
        """The sample rate of the pieces."""
        return self.request.options.rate_for(self.request.voice)

    def placed(self, sentences: Sequence[Sentence]) -> list[Placed]:
        """Tell each sentence its place in the text, so that a glide or curve runs through them all.

        A curve without times is spread over the text, whose length it may change in its turn. So
        the places are found again until the length stays the same.
        """
        values = self.request.values
        factors = [factor for voice in self.cast.values() for factor in voice.variables.values()]
        if len(sentences) < 2 or not values.move(factors):
            return [(sentence, values) for sentence in sentences]
        ends = np.cumsum([0, *(len(sentence.script().phones) for sentence in sentences)])
        placed = [replace(values, span=span) for span in pairwise(ends / ends[-1])]
        total = None
        for _ in range(CURVE_PASSES if values.follows_a_curve(factors) else 0):
            frames = 0
            for index, sentence in enumerate(sentences):
                placed[index] = replace(placed[index], first_frame=frames, total_frames=total)
                own, pipeline = (
                    self._request(sentence, placed[index]),
                    self.pipelines[sentence.voice],
                )
                frames += int(planned(pipeline, sentence.script(), own).durations.sum())
            if frames == total:
                break
            total = frames
        return list(zip(sentences, placed, strict=True))

    def pieces(self, placed: Sequence[Placed], label: str = "Synthesizing") -> Iterator[Piece]:
        """Say the sentences, on all workers. Without any, there is a short silence."""
        if not placed:
            return iter([silence(self.request.voice.analysis, self.rate)])
        return chain.from_iterable(map_in_batches(self.said, batches(placed, BATCH), label))

    def said(self, placed: Placed) -> list[Piece]:
        """Say one sentence. Its features are given in the main voice's analysis."""
        sentence, request = placed[0], self._request(*placed)
        pieces = script_pieces(self.pipelines[sentence.voice], sentence.script(), request)
        own, main = request.voice.analysis, self.request.voice.analysis
        if own.sample_rate != self.rate:
            pieces = resampled(pieces, own.sample_rate, self.rate)
        if own == main:
            return list(pieces)
        return [replace(p, features=(presented_as(p.features[0], own, main),)) for p in pieces]

    def _request(self, sentence: Sentence, values: ControlValues) -> Request:
        of_words = [dict(manner.settings) for manner in sentence.manners]
        return replace(
            self.request,
            voice=self.cast[sentence.voice],
            values=replace(values, of_words=of_words if any(of_words) else ()),
            boundaries=(sentence.before, sentence.after),
            manners=sentence.manners,
        )


def silence(analysis: Analysis, rate: int) -> Piece:
    """Make the piece that stands for a text with nothing to say."""
    frames = round(SILENCE_SECONDS / analysis.frame_shift)
    mgc = np.zeros((frames, analysis.coefficients), np.float32)
    mgc[:, 0] = SILENT_C0
    features = Features(
        mgc, np.zeros(frames, np.float32), np.zeros((frames, analysis.bands), np.float32)
    )
    return Piece(np.zeros((1, round(SILENCE_SECONDS * rate)), np.float32), (features,), ((),))
