"""Point the Tranus study in this folder at a project: rewrite L1E.in and the spec's inputs."""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
FIELD = re.compile(r"'[^']*'|[^\s,/]+")


class Template(NamedTuple):
    """An L1E file with placeholders for one sector, and the values that they replaced."""

    content: bytes
    sector: int
    beta: float
    price_weight: float  # lambda
    weights: dict[int, float]  # for each other sector


def data_lines(lines: list[str], section: str) -> range:
    """A section's lines of numbers: after its title and column heads, up to the line of dashes."""
    title = next(
        (
            i
            for i, line in enumerate(lines)
            if re.match(rf"\s*{re.escape(section)}\s+[A-Za-z]", line)
        ),
        None,
    )
    end = next((i for i in range(title or 0, len(lines)) if lines[i].startswith("*")), None)
    if title is None or end is None:
        sys.exit(
            f"The L1E file has no section {section} that ends in a line of dashes. "
            "Save it from Tranus again."
        )
    return range(next((i for i in range(title + 1, end) if re.match(r"\s*\d", lines[i])), end), end)


def as_number(field: str) -> float:
    return float(field.lower().replace("d", "e"))


def template_of(l1e: bytes, sector: int) -> Template:
    lines = [line.decode("latin-1") for line in l1e.splitlines(keepends=True)]
    line_end = "\r\n" if b"\r\n" in l1e else "\n"
    sectors = {
        int(FIELD.findall(lines[i])[0]): i for i in data_lines(lines, "2.1") if lines[i].strip()
    }
    if sector not in sectors:
        sys.exit(
            f"Section 2.1 has no sector {sector}. Choose one of {', '.join(map(str, sectors))}."
        )
    line = lines[sectors[sector]]
    columns = list(FIELD.finditer(line))
    if len(columns) < 5:
        sys.exit(f"In section 2.1, sector {sector} has no price weight. Save it from Tranus again.")
    beta, price_weight = columns[2], columns[4]  # those of level 1
    if not as_number(beta[0]) > 0:
        sys.exit(
            f"Sector {sector} has no dispersion, so it chooses no location. "
            "Choose a sector that generates flow."
        )
    lines[sectors[sector]] = (
        line[: beta.start()]
        + "{{beta:.7e}}"
        + line[beta.end() : price_weight.start()]
        + "{{lambda:.7e}}"
        + line[price_weight.end() :]
    )

    weights = {other: 0.0 for other in sectors if other != sector}
    second_level = dict.fromkeys(weights, "0")
    section, kept = data_lines(lines, "3.2"), []
    for line in lines[section.start : section.stop]:
        fields = FIELD.findall(line)
        if fields and int(fields[0]) == sector and int(fields[1]) in weights:
            weights[int(fields[1])], second_level[int(fields[1])] = (
                as_number(fields[2]),
                [*fields, "0"][3],
            )
        else:
            kept.append(line)
    added = [
        f"{sector:12}{other:9} {{{{b{other}:.7e}}}} {second_level[other]:>10} {line_end}"
        for other in weights
    ]
    lines[section.start : section.stop] = kept + added
    content = "".join(lines).encode("latin-1")
    return Template(content, sector, as_number(beta[0]), as_number(price_weight[0]), weights)


def find_l1e(project: Path, scenario: str) -> Path:
    found = [
        path
        for path in (project / scenario).glob("*")
        if path.name.upper().endswith(f"{scenario}.L1E".upper())
    ]
    found = [path for path in found if path.name.upper().startswith("W_")] or found
    if len(found) != 1:
        sys.exit(
            f"Expected one file like W_xxx{scenario}.L1E in {project / scenario}, and "
            f"found {len(found)}."
        )
    return found[0]


def spec_for(template: Template, project: Path, scenario: str) -> str:
    """This folder's spec, with the sector's `inputs` and `constants`."""
    # Far from its present beta, lcal seldom converges.
    laws = {"beta": (template.beta / 2, 1.5 * template.beta, template.beta)}
    for other, weight in template.weights.items():
        laws[f"b{other}"] = (min(weight, 0), max(weight, 1), weight)
    section = "inputs:\n" + "".join(
        (
            f"  {name}: "
            f"{{distribution: uniform, low: {low:.10g}, high: {high:.10g}, "
            f"nominal: {nominal:.10g}}}\n"
        )
        for name, (low, high, nominal) in laws.items()
    )
    constants = {
        "project": project.as_posix(),
        "l1e": f"{scenario}/{find_l1e(project, scenario).name}",
        "scenario": scenario,
        "sector": template.sector,
    }
    entries = [f"{k}: {json.dumps(v, ensure_ascii=False)}" for k, v in constants.items()]
    entries.append(f"lambda: {template.price_weight:.10g}")
    section += "constants: {" + ", ".join(entries) + "}\n"
    spec, count = re.subn(
        r"(?ms)^inputs:.*?^constants:.*?\n",
        lambda _: section,
        (HERE / "spec.yaml").read_text("utf-8"),
    )
    if count != 1:
        sys.exit(
            "spec.yaml no longer has `inputs` followed by a one-line `constants`. "
            "Start again from `sobolrep init tranus`."
        )
    return spec


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", type=Path, help="the folder that holds W_TRANUS.CTL")
    parser.add_argument("scenario", help="the base scenario's code, such as 03A")
    parser.add_argument("sector", type=int, help="the number of a sector that generates flow")
    arguments = parser.parse_args()
    project, scenario = arguments.project.resolve(), arguments.scenario
    template = template_of(find_l1e(project, scenario).read_bytes(), arguments.sector)
    spec = spec_for(template, project, scenario)
    (HERE / "L1E.in").write_bytes(template.content)
    (HERE / "spec.yaml").write_text(spec, "utf-8")
    inputs = ["beta", *(f"b{other}" for other in template.weights)]
    print(
        f"Wrote L1E.in and spec.yaml, with the inputs {', '.join(inputs)}. Next: "
        "sobolrep check spec.yaml"
    )


if __name__ == "__main__":
    main()
