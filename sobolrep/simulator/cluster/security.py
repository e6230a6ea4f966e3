"""TLS certificates. Whoever can connect to Dask can run code as its user."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from sobolrep.errors import require_extra, suggest
from sobolrep.spec.schema import Cluster

_ROLES = ("client", "scheduler", "worker")
_KEYS_FOLDER = ".cluster-keys-"


def client_security(settings: Cluster, spec_folder: Path) -> Any:
    """For a scheduler that is already running. Dask's configuration fills in what is not given."""
    given = settings.options.get("security")
    if given or str(settings.scheduler).startswith("tls://"):
        return _from_files({} if given in (True, False, None) else given, spec_folder, ("client",))
    return None


def cluster_security(
    settings: Cluster, spec_folder: Path, study: Path, resources: contextlib.ExitStack
) -> Any:
    """For a cluster that we start. None only if the spec asks for no TLS."""
    options = settings.options
    given = options.get("security")
    if given is None:
        given = not str(options.get("protocol")).startswith("tcp")
    if given is False:
        return None
    if given is not True:
        return _from_files(given, spec_folder, _ROLES)
    for left_by_a_kill in study.glob(f"{_KEYS_FOLDER}*"):
        shutil.rmtree(left_by_a_kill, ignore_errors=True)
    shared = Path(os.path.expandvars(options.get("shared_temp_directory") or "")).expanduser()
    parent = shared.absolute() if shared.parts else study
    return _throw_away(
        Path(resources.enter_context(tempfile.TemporaryDirectory("", _KEYS_FOLDER, parent)))
    )


def _throw_away(folder: Path) -> Any:
    require_extra("cryptography", "cluster")
    from distributed import Security

    if folder.stat().st_mode & 0o077:
        raise OSError(
            f"{folder.parent} cannot keep a key from other users; "
            "set `shared_temp_directory` under `options` to a folder that can, "
            "and that the workers see"
        )
    security = Security.temporary()
    for name in ("tls_ca_file", "tls_worker_cert", "tls_worker_key"):
        (folder / name).touch(0o600)
        (folder / name).write_text(getattr(security, name))
        setattr(security, name, str(folder / name))
    return security


def _from_files(given: Any, spec_folder: Path, roles: tuple[str, ...]) -> Any:
    from distributed import Security

    if not isinstance(given, dict):
        raise ValueError("`security` must be true, false or a mapping of certificate files")
    if unknown := [name for name in given if name not in Security.__slots__]:
        name = unknown[0]
        raise ValueError(f"`security` has no key '{name}'; {suggest(name, Security.__slots__)}")
    security = Security(**{"require_encryption": True} | given)
    for name in ("tls_ca_file", *(f"tls_{r}_{part}" for r in roles for part in ("cert", "key"))):
        value = getattr(security, name)
        if not value and not name.endswith("key"):  # a key may be in its certificate's file
            raise ValueError(f"TLS needs `{name}` in `security` under `options`")
        if value:
            path = spec_folder / Path(value).expanduser()
            if not path.is_file():
                raise ValueError(f"`{name}` names {path}, which is not a file")
            setattr(security, name, str(path))
    return security
