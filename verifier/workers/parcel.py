"""A call as bytes, for a worker that was not forked and so shares nothing with its parent."""

import linecache
import pickle
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType
from typing import IO, Any

from verifier.model.errors import VerifyError


def pack(call: Callable[..., Any]) -> bytes:
    """The search path, the source of a notebook's cells, and the call."""
    cells = {
        name: entry
        for name, entry in linecache.cache.items()
        if len(entry) == 4 and entry[1] is None  # It was not read from a file.
    }
    return pickle.dumps(sys.path) + pickle.dumps(cells) + _pickled(call)


def unpack(stream: IO[bytes]) -> Any:
    """The call. The search path must have been read already, to find this module."""
    linecache.cache.update(pickle.load(stream))
    return pickle.load(stream)


def _pickled(call: Callable[..., Any]) -> bytes:
    """The user's modules are sent as they are now, since the caller may have changed a setting."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        m for name, m in list(sys.modules.items()) if name not in registered and _is_own(name, m)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(call))
    except Exception:
        pass  # They hold something that cannot be sent, so the worker imports them anew.
    finally:
        for module in own:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(call))
    except Exception as error:
        raise VerifyError(f"cannot hand the function to a worker process: {error}") from None


def _is_own(name: str, module: object) -> bool:
    if type(module) is not ModuleType or module.__name__ != name:
        return False
    file = vars(module).get("__file__")
    if not isinstance(file, str) or name.partition(".")[0] == "verifier":
        return False
    installed = "site-packages" in file or "dist-packages" in file
    return not (installed or file.startswith(sysconfig.get_path("stdlib")))
