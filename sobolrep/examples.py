"""The specs that `sobolrep init` writes."""

from pathlib import Path

from sobolrep.errors import InputError, suggest

SPEC_NAME = "spec.yaml"

# A wheel carries configs/ inside the package; a checkout has it beside the package.
_PACKAGE = Path(__file__).parent
_CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"

_AFTER_SALIB = """design: {runs: 64, seed: 1}   # the first runs
stop: {tolerance: 0.02, max_runs: 2000}   # add runs until every index is this accurate

# To have sobolrep call the simulator, say how. Otherwise use `design` and `estimate --outputs`.
# model:
#   command: ./simulator {{%s}}
# outputs:
#   y: {regex: 'y = (\\S+)'}
"""


def example_names() -> list[str]:
    return sorted(spec.parent.name for spec in _CONFIGS.glob(f"*/{SPEC_NAME}"))


def example_files(name: str) -> dict[str, bytes]:
    """The spec first, then the files that go with it."""
    if name not in example_names():
        fix = f"to name the file, use -o {name}" if "." in name else suggest(name, example_names())
        raise InputError(f"There is no example '{name}'; {fix}")
    files = sorted(
        (path for path in (_CONFIGS / name).iterdir() if path.is_file()),
        key=lambda path: path.name != SPEC_NAME,
    )
    return {path.name: path.read_bytes() for path in files}


def salib_spec(path: Path) -> bytes:
    import yaml

    from sobolrep.spec.load import load_spec
    from sobolrep.spec.salib import from_parameter_file

    data = from_parameter_file(path)
    try:
        load_spec(data)
    except InputError as error:
        raise InputError(f"{path} gives no valid {error}") from None
    text = yaml.safe_dump(
        data, sort_keys=False, default_flow_style=None, allow_unicode=True, width=200
    )
    return (
        f"# From a SALib parameter file.\n{text}{_AFTER_SALIB % next(iter(data['inputs']))}"
    ).encode()
