"""The stage that lets a voice sing the sounds of another language, such as German ü and ch.

The voice sings its nearest phones. The multilingual base then sings the same frames twice, with
those stand-ins and with the true phones, and the difference is carried over to the voice.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fmllr_tools import voices
from fmllr_tools.arrays import smoothed
from fmllr_tools.dsp.conversion import cepstrum_conversion
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.frontend.phone_map import nearest_phones
from fmllr_tools.model.storage import read_model
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly
from fmllr_tools.singing.held_vowels import held_vowel_states
from fmllr_tools.synthesis.acoustics.trajectories import plain_trajectories
from fmllr_tools.synthesis.planning.plan import Plan, SungStates, with_voiced_vowels
from fmllr_tools.synthesis.request import Request

# The share of the voice's own accent that gives way. More is clearer, and less like the singer.
ACCENT_SHARE = 0.5
EASING_SECONDS = 0.01


def with_borrowed_sounds(given: Trajectories, plan: Plan) -> Trajectories:
    """Turn each stand-in for a foreign phone into that phone, and soften the voice's accent.

    With y the voice's (T, coefficients) mel-cepstra, and x and z the base's for the stand-ins and
    the true phones, y becomes y + (z − x) + ACCENT_SHARE × (x + b − y). b is the mean of y − x over
    the voiced or the unvoiced frames, so the singer's timbre stays.
    """
    phones, voice = plan.script.phones, plan.voice
    if not any(phone.sound for phone in phones):
        return given
    base = _base()
    own = nearest_phones(
        {p.name for p in phones}, voice.front_end, base.front_end.inventory(), base.front_end
    )
    stand_ins = [own.get(phone.name, phone.name) for phone in phones]
    true = [phone.sound or name for phone, name in zip(phones, stand_ins, strict=True)]
    is_borrowed = np.not_equal(stand_ins, true)[plan.timeline.phone]
    if not is_borrowed.any():
        return given
    before, after = (_sung_by_base(names, plan) for names in (stand_ins, true))
    matrix, _ = cepstrum_conversion(base.analysis, voice.analysis)
    stand_in, true_sound = before.mgc @ matrix, after.mgc @ matrix
    spoken, accent = plan.timeline.spoken, np.zeros_like(stand_in)
    for rows in (spoken & given.voiced, spoken & ~given.voiced):
        if rows.any():
            distances = (given.mgc - stand_in)[rows]
            accent[rows] = distances - distances.mean(axis=0)
    accent = smoothed(accent, EASING_SECONDS / plan.timeline.frame_shift)
    mgc = given.mgc + true_sound - stand_in - ACCENT_SHARE * accent
    bap, bands = given.bap.copy(), min(given.bap.shape[1], after.bap.shape[1])
    bap[:, :bands] = np.minimum(bap[:, :bands] + (after.bap - before.bap)[:, :bands], 0)
    voiced = np.where(is_borrowed & (before.voiced != after.voiced), after.voiced, given.voiced)
    return replace(given, mgc=mgc.astype(np.float32), bap=bap, voiced=voiced & (given.log_f0 > 0))


def _sung_by_base(names: Sequence[str], plan: Plan) -> Trajectories:
    """Generate these phones with the plan's contexts and state durations."""
    base, source = _base(), plan.request.values.source
    renamed = zip(plan.script.phones, names, strict=True)
    script = replace(plan.script, phones=tuple(replace(p, name=name) for p, name in renamed))
    with quietly():
        steady, in_word, _ = held_vowel_states(base, script, source)
    own = Plan.of(Request(base), script, steady, plan.durations)
    own = replace(own, sung=SungStates(steady, in_word, np.ones(len(names))))
    return plain_trajectories(with_voiced_vowels(own), as_written=True)


@functools.cache
def _base() -> Model:
    return read_model(voices.builtin(voices.FOR_ANY_LANGUAGE))
