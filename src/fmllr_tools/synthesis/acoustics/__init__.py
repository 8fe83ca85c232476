"""From a plan to trajectories: parameter generation, and the stages that restore detail."""
