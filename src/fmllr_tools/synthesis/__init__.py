"""From a voice and a text, labels or a score to sound. `pipeline.py` lists the stages."""
