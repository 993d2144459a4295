"""An analysis in words: its opening and its sections."""
