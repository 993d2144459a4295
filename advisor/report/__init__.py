"""One neutral document per report, and a renderer per format."""
