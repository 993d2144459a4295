"""The design types on offer: those that plugin files and installed entry points declare."""

from .hooks import hookimpl
from .loading import DesignType, Plugin, Registry, load_registry

__all__ = ["DesignType", "Plugin", "Registry", "hookimpl", "load_registry"]
