"""What the plugins offer: those that plugin files and installed entry points declare."""

from .hooks import hookimpl
from .loading import Plugin, Registry, load_registry
from .offers import DesignType

__all__ = ["DesignType", "Plugin", "Registry", "hookimpl", "load_registry"]
