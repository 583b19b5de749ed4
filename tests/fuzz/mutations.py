"""Small, seeded changes to a sound input. Most keep its structure, so that they get past the parser."""

import re
from io import BytesIO
from zipfile import ZipFile

_TOKEN = re.compile(rb'"[^"\n]*"|[A-Za-z_]\w*|\d+\.?\d*(?:[eE][-+]?\d+)?|\S')
_NUMBER = re.compile(rb"(?<![\w.])-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_EXTREMES = [
    *b"0 -0.0 1 -1 2 0.5 7 90 -180 360 1000 32767 86400 1e6 4294967296 9E9 1e15 -1e19 1e30 -1e29".split(),
    *b"1e99 1e155 -1e200 9e299 1e308 1e999 1e-3 1e-6 1e-9 1e-17 2e-30 1e-160 5e-324 nan inf -inf".split(),
    *(b"9" * digits for digits in (25, 200, 308, 5000)),
    *(b"0." + b"0" * zeros + b"1" for zeros in (20, 200, 315)),
]
_ODDITIES = [
    *b'"" [] [[]] {} () true TRUE "\\u0000" 1979-05-27 , ; \' " \\ # ! % &amp; &#0; <!-- \x00 \xff \r'.split(
        b" "
    ),
    *(char.encode() for char in "²٣−İß\u00a0\u2028\ufeff“"),
]


def mutate(rng, data, others):
    """`others` are inputs of the same kind, which lend their parts."""
    if data.startswith(b"PK") and rng.random() < 0.95:
        return _mutate_archive(rng, data)
    for _ in range(rng.choice((1, 1, 1, 2, 2, 4))):
        change = rng.choices((_number, _token, _line, _splice, _byte), (8, 6, 3, 1, 2))[0]
        data = change(rng, data or b"\n", rng.choice(others))
    return data


def _number(rng, data, other):
    return _replace(rng, data, _NUMBER, lambda _: rng.choice(_EXTREMES))


def _token(rng, data, other):
    tokens = _TOKEN.findall(other) or [b""]

    def changed(token):
        alike = [each for each in tokens if _sort(each) == _sort(token)] or tokens
        options = (
            rng.choice(alike),
            rng.choice(tokens),
            rng.choice(_ODDITIES),
            b"",
            token * rng.choice((2, 300)),
        )
        return rng.choices(options, (6, 2, 2, 1, 1))[0]

    return _replace(rng, data, _TOKEN, changed)


def _sort(token):
    return token[:1].isalpha(), token[:1].isdigit(), token[:1] == b'"'


def _replace(rng, data, pattern, changed):
    matches = list(pattern.finditer(data))
    if not matches:
        return data
    match = rng.choice(matches)
    return data[: match.start()] + changed(match[0]) + data[match.end() :]


def _line(rng, data, other):
    lines = data.splitlines(keepends=True)
    line = lines.pop(at := rng.randrange(len(lines)))
    lines[at:at] = rng.choice(([], [line] * 2, [rng.choice(other.splitlines(keepends=True)), line]))
    if rng.random() < 0.3:
        lines.insert(rng.randrange(len(lines) + 1), line)
    return b"".join(lines)


def _splice(rng, data, other):
    at, start = rng.randrange(len(data)), rng.randrange(len(other))
    return data[:at] + other[start : start + rng.randrange(80)] + data[at + rng.choice((0, 20, len(data))) :]


def _byte(rng, data, other):
    at = rng.randrange(len(data))
    return data[:at] + rng.randbytes(rng.randrange(3)) + data[at + rng.randrange(2) :]


def _mutate_archive(rng, data):
    """A change to the packed bytes nearly always fails the checksum, so this changes a part within."""
    packed = BytesIO()
    with ZipFile(BytesIO(data)) as old, ZipFile(packed, "w") as new:
        names = old.namelist()
        (chosen,) = rng.choices(names, [20 if "sheet" in name else 1 for name in names])
        for name in names:
            part = old.read(name)
            new.writestr(name, mutate(rng, part, [part]) if name == chosen else part)
    return packed.getvalue()
