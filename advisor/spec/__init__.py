"""YAML and JSON to validated models, with a file, line and likely fix for every error."""
