"""What in a corpus would harm a voice, by utterance."""
