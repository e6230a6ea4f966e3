"""Any template is rendered, or is refused."""

import contextlib
from pathlib import Path

import pytest
from helpers import made_of
from hypothesis import given, settings
from hypothesis import strategies as st

from sobolrep import InputError
from sobolrep.files.tables import read_table
from sobolrep.spec.placeholders import Template

NUMBERS = st.floats(-1e6, 1e6)


@pytest.mark.slow
@settings(max_examples=500)
@given(
    made_of("{{", "}}", "{", "a", ":", "10", ".4", "f", "d", "s", ">", "0", "\r\n", "{{a:"), NUMBERS
)
def test_templates_render_or_are_refused(text, value):
    template = Template.from_text(text)
    with contextlib.suppress(InputError):
        rendered = template.render(
            {placeholder.name: repr(value) for placeholder in template.placeholders}
        )
        assert template.placeholders or rendered == text


@given(st.binary(max_size=200).filter(lambda content: b"{" not in content))
def test_a_template_keeps_any_bytes(content):
    assert Template.from_bytes(content).render_bytes({}) == content


@pytest.mark.parametrize(
    "text",
    ["{{" * 200_000, "{{a" * 200_000, "1" * 500_000 + "x"],
    ids=["braces", "names", "digits"],
)
def test_long_input_does_not_hang(text):
    assert Template.from_text(text).render({}) == text
    Path("table").write_text(text)
    with pytest.raises(InputError):
        read_table(Path("table"))
