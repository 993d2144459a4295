"""What the plugins offer: those that plugin files and installed entry points declare."""

from .hook_results import DesignType
from .hooks import hookimpl
from .loading import Plugin, Registry, load_registry

__all__ = ["DesignType", "Plugin", "Registry", "hookimpl", "load_registry"]
