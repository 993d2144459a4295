"""Every sentence, heading and table note of a report. Nothing here computes a figure or makes a choice.

The YAML files word the deciding layers' statements, warnings among them. The modules word a finished result.
"""
