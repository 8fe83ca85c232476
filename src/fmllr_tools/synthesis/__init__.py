"""From a voice and a script to trajectories and sound."""
