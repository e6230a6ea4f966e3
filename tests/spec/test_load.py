"""Reading specs, and what is said of their mistakes."""

import contextlib
import json
from pathlib import Path

import jsonschema
import pytest
import yaml
from helpers import (
    CONFIGS,
    calls,
    counting_script,
    cube,
    uniform,
    write_spec,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import sobolrep
from sobolrep import InputError, limits
from sobolrep.spec.load import load_spec
from sobolrep.spec.schema import Spec
from sobolrep.spec.source import parse_yaml
from sobolrep.workflows.setup import Setup

KEYS = sorted(
    {
        *Spec.model_fields,
        "distribution",
        "low",
        "high",
        "values",
        "runs",
        "command",
        "tolerance",
        "a",
        "b",
        "formula",
        "regex",
        "minimize",
    }
)
ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 50)
    | st.floats()
    | st.sampled_from(["a", "b", "uniform", "categorical", "a <= b", "{{a}}", ""]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=4)
    ),
    max_leaves=8,
)
TWO = (
    "inputs:\n  a: {distribution: uniform, low: 0, high: 1}\n  b: {distribution: uniform, low: "
    "0, high: 1}\n"
)


def test_a_bad_law_is_refused_before_any_run(cli):
    spec = write_spec(
        inputs={"a": {"distribution": "loguniform", "low": -1, "high": 1}, "b": uniform()},
        model={"command": counting_script()},
    )
    assert "inputs.a.low: must be above 0" in cli("analyze", spec, "-o", "study", code=2).stderr
    assert not calls()
    assert not Path("study").exists()


def test_yaml_scalars_are_those_of_version_1_2_and_a_duplicate_key_is_an_error():
    text = (
        "inputs:\n  NO: {distribution: uniform, low: 1e-3, high: 010}\nconstants: {t: 1:30, c: "
        "NO}\n"
    )
    Path("spec.yaml").write_text(text)
    spec = load_spec("spec.yaml").spec
    assert (spec.inputs["NO"].parameters, spec.constants) == (
        {"low": 0.001, "high": 10},
        {"t": "1:30", "c": "NO"},
    )
    Path("spec.yaml").write_text(text + "constants: {}\n")
    with pytest.raises(
        sobolrep.InputError, match=r"spec.yaml:4: constants: appears twice \(first on line 3\)"
    ):
        load_spec("spec.yaml")


def test_a_carriage_return_in_a_category_is_refused(cli):
    spec = write_spec(inputs={"c": {"distribution": "categorical", "values": ["a\r", "b"]}})
    assert "carriage return" in cli("design", spec, "-o", "study", code=2).stderr


@settings(max_examples=400)
@given(st.dictionaries(st.sampled_from(list(Spec.model_fields)), ANYTHING, max_size=2))
def test_any_spec_gives_a_design_or_is_refused(sections):
    with contextlib.suppress(InputError):
        experiment = load_spec(
            {"inputs": {"a": uniform(), "b": uniform()}, "design": {"runs": 40}} | sections
        )
        assert len(Setup.new(experiment).design) > 0


def loaded(text):
    Path("spec.yaml").write_text(text, encoding="utf-8")
    return load_spec("spec.yaml").spec


def mistakes(text):
    with pytest.raises(InputError) as caught:
        loaded(text)
    return str(caught.value)


def test_all_mistakes_come_at_once_with_line_key_and_fix():
    message = mistakes(
        "inputs:\n"
        "  a: {distribution: uniform, low: 0, hihg: 1}\n"
        "  b: {distribution: normel, mean: 0, sd: 1}\n"
        "  c: {distribution: normal, mean: 0, sd: -1}\n"
        "  d: {distribution: uniform, low: one, high: 2}\n"
        "constraints:\n"
        "  - a <= bb\n"
        "desing: {runs: 100}\n"
        "model:\n"
        "  command: sim {{aa}}\n"
        "  timeout: soon\n"
    )
    assert message.splitlines() == [
        "the spec has 8 mistakes:",
        "spec.yaml:2: inputs.a.hihg: unknown key for a uniform distribution; did you mean 'high'?",
        "spec.yaml:3: inputs.b.distribution: unknown distribution 'normel'; did you mean 'normal'?",
        "spec.yaml:4: inputs.c.sd: must be above 0 for a normal distribution, not -1",
        "spec.yaml:5: inputs.d.low: must be a number such as 0.5 or 1e-3, not 'one'",
        "spec.yaml:7: constraints[0]: 'bb' is not an input; did you mean 'b'?",
        "spec.yaml:8: desing: unknown key; did you mean 'design'?",
        "spec.yaml:10: model.command: {{aa}} names nothing that can be used here; "
        "did you mean 'a'?",
        "spec.yaml:11: model.timeout: must be a number such as 0.5 or 1e-3, not 'soon'",
    ]


@pytest.mark.parametrize(
    ("addition", "expected"),
    [
        ("  c: {dist: uniform, low: 0, high: 1}", "did you mean 'distribution'"),
        ("  c: {distribution: uniform, min: 0, max: 1}", "did you mean 'low'"),
        ("  c: {distribution: uniform, low: 2, high: 1}", "swap them"),
        ("  c: {distribution: uniform, low: 0, high: 1, nominal: 3}", "from 0 to 1"),
        ("  c: {distribution: triangular, low: 0, mode: 3, high: 1}", "between low and high"),
        ("  c: {distribution: integer, low: 0.5, high: 3}", "whole number"),
        ("  c: {distribution: categorical, values: [p, q], weights: [1]}", "one weight for each"),
        ("  c: {distribution: gamma, shape: 2, scale: 1, high: -1}", "no probability"),
        ("  c: {distribution: t}", "'df' is missing"),
        ("  c: {distribution: t, df: -2}", "give no t distribution"),
        ("  c: {distribution: describe}", "unknown distribution"),
        ("  c: 0.5", "`key: value`"),
        ("  run: {distribution: uniform, low: 0, high: 1}", "reserved"),
        ("groups: {g: [a, c]}", "'c' is not an input"),
        ("groups: {g: [a], h: [a, b]}", "in group 'g' already"),
        ("groups: {g: {inputs: [a, b], correlation: [[1, 2], [2, 1]]}}", "positive definite"),
        ("constraints: [a * b <= 1]", "not linear"),
        ("order: 3", "use one of: 1, 2"),
        ("runs: 100", "belongs under `design`"),
        ("design: {method: lsh}", "did you mean 'lhs'"),
        ("order: 2\ndesign: {method: lhs}", "single factors only"),
        ("stop: {tolerance: 0.01, rule: walsh}\ndesign: {method: lhs}", "needs the digital net"),
        ("stop: {tolerance: 0.01, rule: walsh}\norder: 2", "no second-order form"),
        ("stop: {tolerance: 0.01, rule: walsh, variant: A.a}", "`total: true`"),
        ("stop: {tolerance: 0.01, as_published: true}", "add `rule: walsh`"),
        (
            "stop: {tolerance: 0.01, rule: walsh, as_published: true}\ndesign: {runs: 4096}",
            "sets the size of every block",
        ),
        (
            "stop: {tolerance: 0.01, rule: walsh, as_published: true}\nestimate: {centre: true}",
            "does not centre",
        ),
        ("order: 2\ndesign: {method: tang-lhs}", "single factors only"),
        ("order: 2\ndesign: {method: oa, relabelling: once}", "nested arrays only"),
        (
            "stop: {tolerance: 0.01}\ndesign: {method: algebraic-oa, relabelling: once}",
            "use `rule: differences`",
        ),
        ("stop: {tolerance: 0.01, rule: differences}\ntotal: true", "no total indices"),
        (
            "stop: {tolerance: 0.01}\ndesign: {method: additive-sobol, fresh_values: false}",
            "stops falling",
        ),
        ("model: {command: sim > out.txt}", "no shell runs"),
        ("model:\n  command: {{a}} 1", "single quotes"),
        ("model: {command: sim, templates: {in.txt: nowhere.in}}", "relative to the spec"),
        ("model: {command: sim, templates: {../in.txt: spec.yaml}}", "not inside the run's folder"),
        ("outputs: {y: {file: /etc/hostname}}", "not inside the run's folder"),
        ("outputs: {y: {regex: '(a'}}", "not a regular expression"),
        ('outputs: {y: {regex: "\\S+"}}', "single quotes"),
        ("model: {command: sim}\ncalibrate: {minimize: z}", "'z' is not an output"),
        ("design:\n\truns: 5", "spaces, not tabs"),
    ],
)
def test_a_mistake_names_its_line_and_fix(addition, expected):
    message = mistakes(TWO + addition + "\n")
    assert expected in message
    assert message.splitlines()[-1].startswith(("spec.yaml:4:", "spec.yaml:5:"))


@pytest.mark.parametrize(
    "addition",
    [
        "constants: {c: !!python/object/apply:os.mkdir [made]}",
        "constraints: [\"a <= __import__('os').mkdir('made')\"]",
        "model: {formula: \"__import__('os').mkdir('made')\"}",
        "model: {command: 'sim {{a.__class__}}'}",
    ],
)
def test_nothing_is_evaluated_as_python(addition):
    assert "spec.yaml:4" in mistakes(TWO + addition)
    assert not Path("made").exists()


def test_anchors_and_merges_are_read():
    spec = loaded(
        "inputs:\n  a: &law {distribution: uniform, low: 0, high: 1}\n  b: {<<: *law, high: 5}\n"
    )
    assert spec.inputs["b"].parameters == {"low": 0, "high": 5}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_specs_in_any_encoding_with_windows_line_ends(encoding):
    text = TWO.replace("b:", "débit:")
    Path("saved.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_spec("saved.yaml").spec == loaded(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# " + "x" * limits.SPEC_BYTES, "over the limit"),
        ("a: " + "[" * 5000 + "]" * 5000, "nested deeper"),
        ("a: &a [*a]", "nested deeper"),
        (
            "a0: &a0 [1]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 20}]\n" for i in range(9)),
            "aliases expand",
        ),
        (TWO + f"design: {{runs: {limits.RUNS + 1}}}", str(limits.RUNS)),
        (
            yaml.safe_dump({"inputs": dict.fromkeys(cube(limits.INPUTS + 1), uniform())}),
            "inputs are over the limit",
        ),
        (TWO + f"constraints: ['{'(' * 3000}a{')' * 3000} <= 1']", "nested deeper"),
        (TWO + "model: {command: 'sim {{a:999999999.2f}}'}", "unknown format"),
    ],
    ids=["size", "nesting", "cycle", "aliases", "runs", "inputs", "brackets", "width"],
)
def test_limits(text, expected):
    assert expected in mistakes(text)


@pytest.mark.slow
def test_the_json_schema_accepts_every_example_and_refuses_a_typo(cli):
    schema = json.loads(cli("schema").stdout)
    examples = [
        parse_yaml(path.read_text("utf-8"), "").data for path in CONFIGS.glob("*/spec.yaml")
    ]
    assert len(examples) > 10
    for example in examples:
        jsonschema.validate(example, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(examples[0] | {"desing": {}}, schema)


def test_the_shipped_schema_is_current(cli):
    shipped = json.loads((CONFIGS / "spec.schema.json").read_text())
    current = json.loads(cli("schema").stdout)

    def keys(schema):
        return {
            name: list(part["properties"])
            for name, part in (schema["$defs"] | {"": schema}).items()
        }

    assert keys(shipped) == keys(current), "run: sobolrep schema > configs/spec.schema.json"


def test_a_laws_name_may_have_capitals_and_its_numbers_quotes():
    law = loaded("inputs: {a: {distribution: Normal, mean: '1e-3', sd: '2'}}").inputs["a"]
    assert (law.distribution, law.parameters) == ("normal", {"mean": 0.001, "sd": 2})


def test_declared_outputs_are_held_to_the_limit():
    spec = {"inputs": {"a": uniform()}, "outputs": [f"y{i}" for i in range(100_001)]}
    with pytest.raises(InputError, match="100,001 outputs are over the limit of 100,000"):
        load_spec(spec)
