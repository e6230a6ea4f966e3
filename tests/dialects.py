"""Write a known table in many dialects. Each case is (text, output, the values that it holds)."""

from datetime import datetime, timedelta, timezone

NAMES = ["x", "q", "load", "span", "CONC", "Head", "velocity", "wall_thickness", "response_fn_1"]
PHRASES = ["Max flow", "Head loss", "wall thickness"]
FORMATS = ["{:.2f}", "{:.3f}", "{:.4E}", "{:.6g}", "{:.0f}"]
TITLES = ["PLUME 2.1   ONE-DIMENSIONAL TRANSPORT", "Model of the river", "Run of 3 reaches"]


def known_table(random, names=NAMES):
    """Names, and rows of text. The first column counts, ascends or names the rows."""
    count, width = random.randint(2, 30), random.randint(1, 4)
    key, first = random.choice(
        [
            ("case", lambda i: str(i + 1)),
            ("TIME", lambda i: f"{0.5 * i:.1f}"),
            ("t", lambda i: f"{i**1.5:.3f}"),
            ("Node", lambda i: f"J{i + 1}"),
        ]
    )
    styles = [(random.choice(FORMATS), 10 ** random.randint(0, 3)) for _ in range(width)]
    low = random.choice([0, -1])
    rows = [
        [first(i), *(form.format(size * random.uniform(low, 1)) for form, size in styles)]
        for i in range(count)
    ]
    return [key, *random.sample(names, width)], rows


def padded(random, table):
    """In fields of one width, or each as wide as it needs; at least one space apart."""
    sizes = [
        max(map(len, column)) + random.choice([1, 1, 2, 5]) for column in zip(*table, strict=True)
    ]
    if random.random() < 0.5:
        sizes = [max(sizes)] * len(sizes)
    align = random.choice([str.rjust, str.rjust, str.ljust])
    return ["".join(map(align, row, sizes)).rstrip() for row in table]


def asked(random, names, rows):
    position = random.randrange(1, len(names))
    column = names[position] if random.random() < 0.7 else position + 1
    return {"column": column}, [float(row[position]) for row in rows]


def delimited(random):
    names, rows = known_table(random, NAMES + PHRASES)
    output, values = asked(random, names, rows)
    separator = random.choice([",", ", ", ";", "\t", " | "])
    if separator in ";\t" and random.random() < 0.5:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if separator != " | " and random.random() < 0.3:
        names = [f'"{name}"' for name in names]
    title = random.choice([[], ["Results"], [random.choice(TITLES), ""], ["# made by a model"]])
    lines = [*title, *map(separator.join, [names, *rows]), ""]
    return random.choice(["\n", "\r\n"]).join(lines), output, values


def aligned(random):
    names, rows = known_table(random, random.choice([NAMES, NAMES + PHRASES]))
    output, values = asked(random, names, rows)
    header, *lines = padded(random, [names, *rows])
    lines = [header, *random.choice([[], ["-" * len(header)]]), *lines]
    if random.random() < 0.5:
        lines = ["Solving", "", " RESULTS", "", *lines, "", "Done"]
        output["from"] = "RESULTS"
    return "\n".join([*lines, ""]), output, values


def paged(random):
    names, rows = known_table(random)
    output, values = asked(random, names, rows)
    units = random.choice([[], [["(s)", *["(m)"] * (len(names) - 1)]]])
    lines = [f" {line}" for line in padded(random, [names, *units, *rows])]
    header, body = lines[: 1 + len(units)], lines[1 + len(units) :]
    title, length = random.choice(TITLES), random.randint(3, 12)
    top = random.choice(["\f\n {title}\n", "\f {title}    Page {page}\n", "1 {title}\n", "\f"])
    if random.random() < 0.2:
        top = random.choice(["\n  Page {page}\n", "\n {title}\n", "\f\n RESULTS (continued)\n"])
    repeated = header if random.random() < 0.8 else []
    lines = [*random.choice([[], [f" {title}", ""]]), " RESULTS", "", *header]
    for page, start in enumerate(range(0, len(body), length), start=1):
        if start:
            lines += [top.format(title=title, page=page), *repeated]
        lines += body[start : start + length]
    way = random.choice([{"from": "RESULTS$"}, {"from": "RESULTS$", "until": "NORMAL"}, {}])
    if way:
        lines += ["", " NORMAL TERMINATION"]
    return "\n".join([*lines, ""]), output | way, values


def two_tables(random):
    """The second has the same header and other values, and must not be taken for a next page."""
    names, rows = known_table(random)
    output, values = asked(random, names, rows)
    others = [[row[0], *["7.5"] * (len(row) - 1)] for row in rows]
    header, *lines = padded(random, [names, *rows, *others])
    gap = random.choice(["", "\f"])
    first, second = lines[: len(rows)], lines[len(rows) :]
    lines = [" RESULTS", "", header, *first, gap, " BACKGROUND", "", header, *second, ""]
    return "\n".join(lines), output | {"from": "RESULTS"}, values


SPELLINGS = [
    lambda t: t.isoformat(),
    lambda t: t.isoformat(" ", "minutes"),
    lambda t: f"{t:%Y-%m-%d} {t.hour}:{t:%M}{t:%z}",
    lambda t: f"{t.year}/{t.month}/{t.day} {t:%H:%M:%S %z}".strip(),
    lambda t: f"{t - timedelta(hours=1):%Y-%m-%d} {t.hour or 24:02}:00{t:%z}",
    lambda t: f"{t:%d-%b-%Y %H:%M:%S %z}".strip(),
    lambda t: f"{t:%Y-%m-%d %I:%M %p %z}".strip(),
    lambda t: f"{t:%d/%m/%Y %H:%M}",
    lambda t: f"{t:%m/%d/%Y %H:%M}",
]


def dated(random):
    """Hourly values between two times. The range is in the table's zone, in another, or in none."""
    zones = [None, *(timezone(timedelta(hours=hours)) for hours in (0, 1, -5))]
    zone = random.choice(zones)
    start = datetime(2024, random.randint(1, 12), random.randint(1, 28), tzinfo=zone)
    times, spell = [start + timedelta(hours=i) for i in range(50)], random.choice(SPELLINGS)
    low, high = sorted(random.sample(range(50), 2))
    ends = [times[low], times[high]]
    if zone:
        other = random.choice(zones)
        ends = [end.astimezone(other) if other else end.replace(tzinfo=None) for end in ends]
    separator = random.choice([",", ";", "\t", "   "])
    lines = [f"time{separator}q", *(f"{spell(t)}{separator}{i}.5" for i, t in enumerate(times))]
    where = {"time": {"min": ends[0].isoformat(), "max": ends[1].isoformat()}}
    values = [i + 0.5 for i in range(low, high + 1)]
    return "\n".join([*lines, ""]), {"column": "q", "where": where}, values


DIALECTS = [delimited, aligned, paged, two_tables, dated]
