"""The guard in both directions: it misses no change of results, and stops for nothing else.

Each event happens between two jobs, to a model that repeats exactly, to seven digits, or only
within its noise. It also happens in the middle of a job.
"""

import os
import subprocess
import sys
from pathlib import Path
from random import Random

import numpy as np
import pytest
from helpers import needs, recorded, table, write_spec

RUNS, EVENT_AT, MOST_CALLS = 12, 6, 200
SCATTER = {"exact": 0, "jittery": 1e-7, "random": 0.002}

# y = a + w b + noise. Each source adds to w, which is 2. The noise goes by the call's number.
# The script runs thousands of times, so it imports nothing that is slow to load.
FILES = {
    "run.py": """
import os, sys
# To plot the results, see plot.py.
home = os.path.dirname(__file__)
sys.path += [home + '/.venv/lib/python3.11/site-packages', os.environ['LIBRARY']]
import helper, library, package
a, b = map(float, open('inputs').read().split())
files = ['table.dat', 'big/mesh', home + '/data/rate.txt', *os.scandir(home + '/conf.d')]
w = 2 + helper.w + library.w + package.w + float(os.environ['TOOL'])
w += sum(float(open(file).read().split()[-1]) for file in files)
with open(home + '/../calls', 'a') as calls:
    call = calls.tell()
    calls.write('.')
print(a + w * b + float(open(home + '/../noise').readlines()[call]))
if call + 1 == int(os.environ['EVENT_AT']):
    os.system('cd %s && sh ../event' % home)
""",
    "helper.py": "w = 0\n",
    "inputs.in": "{{a}} {{b}}",
    "plot.py": "",
    "notes.txt": "",
    "table.dat": "0\n",
    "big/mesh": "0\n",
    "data/rate.txt": "0\n",
    "conf.d/a": "1\n",
    "conf.d/b": "-1\n",
    ".venv/pyvenv.cfg": "",
    ".venv/lib/python3.11/site-packages/package.py": "w = 0\n",
    ".venv/lib/python3.11/site-packages/package-1.0.dist-info/METADATA": "",
    "../library/library.py": "w = 0\n",
    "../bin/tool": f'#!/bin/sh\nTOOL=0 exec "{sys.executable}" -SB "$@"\n',
}
PACKAGES = "cd .venv/lib/python3.11/site-packages"
UPGRADE = f"{PACKAGES}; mv package-1.0.dist-info package-2.0.dist-info"
GIT = "git -c user.name=a -c user.email=a@example.org"
BRANCH = f"git init -q -b old; git add helper.py; {GIT} commit -qm old; git checkout -qb new"
NEW_TOOL = "sed {} ../bin/tool > ../new; chmod +x ../new; mv ../new ../bin/tool"

# These need no repeat at all.
UNNOTICED = {
    "touch the script": "touch run.py",
    "touch a copied file": "touch table.dat",
    "touch everything": "find . ../bin ../library -type f -exec touch {} +",
    "save a copied file again": "cp table.dat ../copy; mv ../copy table.dat",
    "save the template again": "cp inputs.in ../copy; mv ../copy inputs.in",
    "change permissions": "chmod a+x helper.py table.dat",
    "comment in the spec": "echo '# note' >> spec.yaml",
    "commit": BRANCH,
    "rebuild the environment": "cp -r .venv ../new; rm -r .venv; mv ../new .venv",
    "reinstall the program": NEW_TOOL.format("s/x/x/"),
    "write a log": "echo started >> solver.log",
    "write a batch job's output": "echo started > slurm-1234.out",
    "fill Python's cache": "mkdir __pycache__; echo 1 > __pycache__/old.pyc",
    "open an editor": "touch .helper.py.swp helper.py~",
    "write a read-me": "echo text > README.md",
}
HARMLESS = {
    "edit a script that a comment names": "echo 'print(1)' > plot.py",
    "comment in a module": "echo '# note' >> helper.py",
    "write a number otherwise": "echo 0.0 > data/rate.txt",
    "write linked data otherwise": "echo 0.00 > big/mesh",
    "add to notes": "echo more >> notes.txt",
    "remove notes": "rm notes.txt",
    "export a table": "echo 1 > results.csv",
    "fill a cache": "mkdir cache; echo 1 > cache/0a1b",
    "check out a tidier branch": f"{BRANCH}; echo 'w = 1 - 1' > helper.py; {GIT} commit -qam new",
    "upgrade a package": UPGRADE,
    "upgrade the program": NEW_TOOL.format("s/=0/=0.0/"),
    "upgrade a library": "echo 'w = 0.0' > ../library/library.py",
}
CHANGING = {
    "edit a module": "echo 'w = 1' > helper.py",
    "add to a module": "echo 'w = 1' >> helper.py",
    "edit data": "echo 1 > data/rate.txt",
    "add to data": "echo 1 >> data/rate.txt",
    "edit data and keep its time": "cp -p data/rate.txt ../old; echo 1 > data/rate.txt; "
    "touch -r ../old data/rate.txt",
    "edit linked data": "echo 1 > big/mesh",
    "add a setting": "echo 1 > conf.d/c",
    "remove a setting": "rm conf.d/a",
    "remove data": "rm data/rate.txt",
    "check out another model": f"{BRANCH}; echo 'w = 1' > helper.py; {GIT} commit -qam new",
    "upgrade a package": f"{UPGRADE}; echo 'w = 1' > package.py",
    "upgrade the program": NEW_TOOL.format("s/=0/=1/"),
    "upgrade a library": "echo 'w = 1' > ../library/library.py",
    "edit the script": "sed -i.bak 's/w = 2/w = 3/' run.py",
    "edit a copied file": "echo 1 > table.dat",
    "edit a copied file and keep its time": "cp -p table.dat ../old; echo 1 > table.dat; "
    "touch -r ../old table.dat",
}


@pytest.fixture(
    params=[
        pytest.param((kind, when), id=f"{kind}-{when}", marks=pytest.mark.slow)
        for kind, when in [*((kind, "between") for kind in SCATTER), ("jittery", "during")]
    ]
)
def study(request, cli, monkeypatch):
    """Takes an event and the exit code that must follow. Gives what was said, and the repeats."""
    needs("sh", "git")
    kind, when = request.param
    Path("project").mkdir()
    monkeypatch.setenv("PATH", f"{Path('bin').resolve()}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("EVENT_AT", str(EVENT_AT if when == "during" else 0))
    monkeypatch.chdir("project")
    noise = "".join(f"{Random(call).gauss(0, SCATTER[kind])}\n" for call in range(MOST_CALLS))
    for name, text in (FILES | {"../noise": noise}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    Path("../bin/tool").chmod(0o755)
    model = {
        "command": "tool {{spec_dir}}/run.py",
        "templates": {"inputs": "inputs.in"},
        "copy": ["table.dat"],
        "link": ["big"],
        "env": {"LIBRARY": "{{spec_dir}}/../library"},
        "stochastic": kind == "random",
    }
    cli("design", write_spec(runs=RUNS, model=model), "-o", "study")

    def run(event, is_refused):
        Path("../event").write_text(f"set -e; {event}")
        if when == "between":
            cli("run", "study", "--shard", "1/2", "-j", 1)
            subprocess.run(["sh", "../event"], check=True)
        result = cli("run", "study", "-j", 1, code=(1, 2) if is_refused else 0)
        design, results = table("study/design.csv"), recorded()
        rows = design.loc[list(results)]
        # Whatever happened, all that counts is of the first model.
        np.testing.assert_allclose(
            [y for (y,) in results.values()], rows.a + 2 * rows.b, atol=5 * SCATTER[kind] + 1e-10
        )
        if when == "between" or not is_refused:
            assert len(results) == (RUNS // 2 if is_refused else RUNS)
        return result.stderr, Path("../calls").stat().st_size - RUNS

    run.kind = kind
    return run


@pytest.mark.parametrize("event", UNNOTICED)
def test_an_event_that_cannot_matter_costs_nothing(study, event):
    said, repeats = study(UNNOTICED[event], is_refused=False)
    assert repeats == 0
    assert "changed" not in said


@pytest.mark.parametrize("event", HARMLESS)
def test_a_harmless_event_costs_a_few_repeats(study, event):
    said, repeats = study(HARMLESS[event], is_refused=False)
    assert "Repeating" in said
    if study.kind == "exact":
        assert 1 <= repeats <= 3


@pytest.mark.parametrize("event", CHANGING)
def test_a_change_of_results_is_never_missed(study, event):
    said, _ = study(CHANGING[event], is_refused=True)
    assert "changed" in said
