"""Designs whose blocks are smaller than a replicate. They use only the public API, as any other plugin would."""
