"""The audit's optional dependencies."""

from importlib.util import find_spec

from verifier.model.errors import VerifyError


def require(*modules: str, extra: str = "audit") -> None:
    """Say how to install the extra, unless these modules are there."""
    missing = [name for name in modules if find_spec(name) is None]
    if missing:
        raise VerifyError(
            f"the audit needs {' and '.join(missing)}. Install the '{extra}' extra.\n"
            f'  In a clone of verify-index: python -m pip install ".[{extra}]"\n'
            f'  From its git URL: python -m pip install "verify-index[{extra}] @ git+URL"'
        )
