"""Run calls on Dask workers that share the study's file system."""

from sobolrep.simulator.cluster.executor import DaskExecutor
from sobolrep.simulator.cluster.scripts import jobqueue_arguments

__all__ = ["DaskExecutor", "jobqueue_arguments"]
