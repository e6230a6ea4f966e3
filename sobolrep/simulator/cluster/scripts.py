"""What dask-jobqueue is told to put in a job's script."""

import copy
import math
import re
import shlex
import sys
from pathlib import Path
from typing import Any

from sobolrep.simulator.cluster import worker
from sobolrep.spec.schema import Cluster

_LOOPBACK = "127.0.0.1"
_JOB_ID = {"slurm": "SLURM_JOB_ID", "pbs": "PBS_JOBID", "sge": "JOB_ID"}


def jobqueue_arguments(settings: Cluster, logs: Path) -> dict[str, Any]:
    """Everything listens on loopback, unless the spec names an interface."""
    scheduler = {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
    flags = ["--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
    own_flags = settings.options.get("worker_extra_args", [])
    if "--dashboard" not in own_flags:
        flags += ["--preload", worker.__name__]
    if settings.interface is None:
        scheduler["host"] = f"{_LOOPBACK}:0"
        flags += ["--host", _LOOPBACK]
    arguments = {
        "cores": settings.cores,
        "processes": 1,
        "memory": settings.memory,
        "walltime": settings.walltime,
        "queue": settings.queue,
        "project" if settings.kind == "sge" else "account": settings.account,
        "interface": settings.interface,
        **settings.options,
        "python": option(settings, "python") or shlex.quote(sys.executable),
        "security": None,  # the caller makes Dask's object of it
        "scheduler_options": scheduler | settings.options.get("scheduler_options", {}),
        "worker_extra_args": flags + own_flags,
        "job_extra_directives": _lines(settings, "job_extra_directives", "job_extra"),
        "job_script_prologue": _lines(settings, "job_script_prologue", "env_extra"),
        "log_directory": str(logs),
    }
    if settings.kind == "sge":
        _request_on_sge(arguments, option(settings, "resource_spec"))
    if not re.fullmatch(r"[\w./-]+", str(logs), re.ASCII):
        _redirect_in_the_shell(arguments, str(settings.kind))
    return {name: value for name, value in arguments.items() if value is not None}


def option(settings: Cluster, name: str) -> Any:
    """From `options`, or else from Dask's configuration, where dask-jobqueue would look."""
    import dask.config
    import dask_jobqueue  # noqa: F401 - importing it loads its defaults

    section = settings.options.get("config_name", settings.kind)
    given = settings.options.get(name)
    return dask.config.get(f"jobqueue.{section}.{name}", None) if given is None else given


def quoted(security: Any) -> Any:
    """dask-jobqueue pastes these paths into the worker's command line as they are."""
    security = copy.copy(security)
    security.tls_worker_key = security.tls_worker_key or security.tls_worker_cert
    for name in ("tls_ca_file", "tls_worker_cert", "tls_worker_key"):
        setattr(security, name, shlex.quote(getattr(security, name)))
    return security


def _lines(settings: Cluster, name: str, old_name: str) -> list[str]:
    lines = option(settings, name) or option(settings, old_name) or []
    return [lines] if isinstance(lines, str) else list(lines)


def _request_on_sge(arguments: dict[str, Any], resources: str | None) -> None:
    """dask-jobqueue asks SGE for neither cores nor memory. A site's own words for them win."""
    from dask.utils import parse_bytes

    directives, cores = arguments["job_extra_directives"], arguments["cores"]
    asked = "\n".join([f"-l {resources or ''}", *directives])
    if cores > 1 and not re.search(r"(^|\s)-pe\s", asked):
        directives.append(f"-pe smp {cores}")
    if not re.search(r"-l .*(mem|rss|_data|virtual_free)\w*=", asked):
        per_slot = math.ceil(parse_bytes(arguments["memory"]) / cores / 2**20)
        arguments["resource_spec"] = ",".join(filter(None, [resources, f"mem_free={per_slot}M"]))


def _redirect_in_the_shell(arguments: dict[str, Any], kind: str) -> None:
    """Each batch system splits and expands a path in a directive by rules of its own."""
    logs = shlex.quote(arguments.pop("log_directory"))
    arguments["job_script_prologue"].insert(0, f'exec >>{logs}/"job-${_JOB_ID[kind]}.log" 2>&1')
    shell = ["-S /bin/bash"] if kind == "sge" else []  # its default may be csh
    arguments["job_extra_directives"][:0] = ["-o /dev/null", "-e /dev/null", *shell]
