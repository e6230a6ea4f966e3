"""The command line. Heavy packages are imported inside the commands, so that --help is instant."""

import click

from sobolrep import __version__
from sobolrep.cli import inspecting, starting, studying
from sobolrep.cli.shell import CommandGroup


@click.group(
    cls=CommandGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="sobolrep")
def main() -> None:
    """Find which inputs drive a simulator's outputs: Sobol' indices from replicated designs.

    \b
    A first study:
      sobolrep init                          write spec.yaml and a small model
      sobolrep check spec.yaml               validate it and try a few runs
      sobolrep analyze spec.yaml -o study    design, run and estimate
      sobolrep report study                  write study/report.html

    Exit status: 0 on success, 2 for a bad spec, file or call, 1 for anything else.
    """


for command in (
    starting.init,
    starting.check,
    studying.analyze,
    studying.design,
    studying.run,
    studying.estimate,
    studying.extend,
    inspecting.status,
    inspecting.report,
    studying.calibrate,
    inspecting.quality,
    inspecting.exact,
    starting.schema,
    starting.completion,
):
    main.add_command(command)
