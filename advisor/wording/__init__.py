"""Every sentence, heading and table note of a report. Nothing here computes a figure or makes a choice."""
