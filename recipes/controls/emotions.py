"""Turn EMO-DB's portable emotions into the bundled ones, which must be told apart on any voice."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from script import paths, run

from fmllr_tools import api
from fmllr_tools.arrays import Array
from fmllr_tools.model.portable import PortableTransform

# These actors' emotions are strong, so this share of the change of timbre is enough.
TIMBRE_SHARE = 0.6
# These actors' anger and happiness are both loud and high, and on average very alike. Each one's
# timbre is led away from the other's by this many times their difference.
AWAY = {"anger": ("happiness", 1.0), "happiness": ("anger", 0.25)}
# They shout their anger. This share of its prosody is kept, so that it differs from happiness as
# everyday anger does: lower, and with no wider a melody or longer vowels than calm speech has.
ANGER_PROSODY = {"pitch": 0.35, "pitch_range": 0.0, "duration": 0.0}
# It is quicker too, by this factor on lengths. Its formants fall by this warp, as in a threat:
# the shouts' raised formants make a woman's anger sound happy.
ANGER_LENGTH, ANGER_WARP = 0.92, 0.025
# Every file of the corpus was scaled to one peak, which leaves the loudest emotion the softest.
# These dB are added, so that anger ends about 4 dB above calm speech, and sadness 2 dB below it.
LOUDNESS_DB = {"anger": 10.0, "happiness": 3.0, "sadness": -3.0}


def main() -> None:
    source, output = paths(__doc__, "transform", "output")
    learnt = api.read_transform(source)
    api.write_transform(output, replace(learnt, portable=(told_apart(learnt.portable[0]),)))


def told_apart(emotions: PortableTransform) -> PortableTransform:
    """Widen the differences between the emotions."""
    columns = {name: emotions.controls.columns.index(f"emotion={name}") for name in LOUDNESS_DB}
    matrices = {name: found.matrices.copy() for name, found in emotions.regressions.items()}
    for quantity in ("spectrum", "power"):
        matrices[quantity] = _led_apart(matrices[quantity], columns)
    for quantity in ("spectrum", "aperiodicity"):
        matrices[quantity] *= TIMBRE_SHARE
    for quantity, share in ANGER_PROSODY.items():
        matrices[quantity][:, columns["anger"]] *= share
    matrices["duration"][0, columns["anger"]] = np.log(ANGER_LENGTH)
    matrices["warp"][0, columns["anger"]] = ANGER_WARP
    for quantity in ("spectrum", "power", "aperiodicity"):
        # A shout of one short sentence swells to its end, which a longer one cannot follow.
        along_phrase = ["phrase" in name for name in emotions.regressions[quantity].regressors]
        matrices[quantity][along_phrase, columns["anger"]] = 0
    speech = np.isin(emotions.regressions["power"].regressors, ("spoken*voiced", "spoken*unvoiced"))
    for name, decibels in LOUDNESS_DB.items():
        matrices["power"][speech, columns[name]] += decibels
    regressions = {
        q: found._replace(matrices=matrices[q]) for q, found in emotions.regressions.items()
    }
    return replace(emotions, regressions=regressions)


def _led_apart(matrices: Array, columns: Mapping[str, int]) -> Array:
    apart = matrices.copy()
    for name, (other, times) in AWAY.items():
        apart[:, columns[name]] += times * (
            matrices[:, columns[name]] - matrices[:, columns[other]]
        )
    return apart


if __name__ == "__main__":
    run(main)
