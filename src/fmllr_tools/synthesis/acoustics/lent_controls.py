"""The stage that applies a voice's portable transforms: borrowed emotions, and characters."""

from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.portable.changes import Changes
from fmllr_tools.singing.pitch import written_pitch
from fmllr_tools.synthesis.planning.plan import Plan


def with_lent_controls(given: Trajectories, plan: Plan) -> Trajectories:
    """Change timbre, pitch and voicing. With every control at its default, nothing changes."""
    changes = Changes.of(plan.facts(given.voiced), plan.request.values)
    if not changes.transforms:
        return given
    notes = written_pitch(plan.timeline) if plan.script.notes else None
    return changes.with_voicing(changes.with_pitch(changes.with_timbre(given), notes))
