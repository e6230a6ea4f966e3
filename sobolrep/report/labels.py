"""What readers call the inputs, outputs and factors: their labels, or else their names."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sobolrep.outputs.names import axis_name, vector_of
from sobolrep.spec.schema import Described, Output, Spec
from sobolrep.workflows.sensitivity.analysis import Analysis


@dataclass(frozen=True)
class Labels:
    described: Mapping[str, Described] = field(default_factory=dict)

    @classmethod
    def of(cls, spec: Spec, analysis: Analysis | None = None) -> "Labels":
        """Other laws than the study's bring their own labels, where they have any."""
        marginals = analysis.space.marginals if analysis else ()
        newer = {m.name: m.law for m in marginals if m.law.label or m.law.unit}
        return cls({**spec.outputs, **spec.inputs, **newer})

    def __call__(self, name: str) -> str:
        """Also of a pair `a:b`, of tied inputs `a+b`, and of a vector's step."""
        if name in self.described:
            label = self.described[name].label
            twins = [other for other in self.described.values() if other.label == label]
            return name if not label else label if len(twins) == 1 else f"{label} ({name})"
        if (vector := vector_of(name)) and vector in self.described:
            return self(vector) + name.removeprefix(vector)
        for sign, spelt in ((":", " \u00d7 "), ("+", " + ")):
            if len(parts := name.split(sign)) > 1 and (labels := [*map(self, parts)]) != parts:
                return spelt.join(labels)
        return name

    def unit(self, name: str) -> str:
        described = self.described.get(name) or self.described.get(vector_of(name) or "")
        return (described and described.unit) or ""

    def axis(self, series: str, name: str | None) -> str:
        """The title of a series' axis. `name` is the axis' own in the series' columns, if any."""
        outputs = [one for one in self.described.values() if isinstance(one, Output)]
        # A series by formula lies on the axis of those that it is made from.
        sharing = [one for one in outputs if one.along and axis_name(one) == name]
        own = [one for one in outputs if one is self.described.get(series)]
        sources = own if own and own[0].along else own + sharing
        given = next((one.axis for one in sources if one.axis), Described())
        headings = [", ".join(one.along_columns) for one in sources if _is_a_heading(one)]
        label = given.label or next(iter(headings), name) or "position in the series"
        return f"{label} ({given.unit})" if given.unit else label

    def with_unit(self, name: str) -> str:
        return f"{self(name)} ({self.unit(name)})" if self.unit(name) else self(name)


def _is_a_heading(output: Output) -> bool:
    """Whether `along` names a table's columns, and is no path or position."""
    names = output.along_columns
    return bool(output.column and names) and not any(name.isdigit() for name in names)
