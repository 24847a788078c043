"""Any text as LaTeX that needs no package, and that pdfLaTeX takes, and the room that it needs."""

import unicodedata

_SYMBOLS = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: "{" + character + "}" for character in "[]*"}  # `\\` would read them as its own
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
    | {
        "–": "--",
        "—": "---",
        "‘": "`",
        "’": "'",
        "“": "``",
        "”": "''",
        "−": "$-$",
        "ς": r"$\varsigma$",
    }
    | {
        "×": r"$\times$",
        "±": r"$\pm$",
        "·": r"$\cdot$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "ε": r"$\varepsilon$",
    }
    | {"→": r"$\to$", "∞": r"$\infty$", "°": r"$^\circ$"}
    | {
        letter: f"{{\\{command}}}"
        for letter, command in zip("ßæÆœŒøØłŁı", "ss ae AE oe OE o O l L i".split(), strict=True)  # noqa: SIM905
    }
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # these have no command
_WIDTHS = {
    ".,:;!'il[]|": 2.4,
    " ()-fjrstI": 3.4,
    "0123456789/$*acegoz": 4.3,
    "bdhknpquvxy": 4.8,
    "+=<>−wABCDEFGHJKLNOPQRSTUVXYZ": 6.7,
}
_WIDEST = 8.8


def escaped(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFKC", text)))


def width(text: str) -> float:
    """At least its points in Computer Modern at 8 pt."""
    return sum(map(_width, unicodedata.normalize("NFKC", text)))


def _width(character: str) -> float:
    if "U+" in _character(character):
        return width(f"[U+{ord(character):04X}]")
    return next((points for group, points in _WIDTHS.items() if character in group), _WIDEST)


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    if base.isalpha() and ("Α" <= base <= "Ω" or "α" <= base <= "ω"):
        return _greek(base)
    return f"{{[}}U+{ord(character):04X}{{]}}"  # its fonts have nothing for it


def _greek(letter: str) -> str:
    if letter in _LIKE_LATIN:
        return _LIKE_LATIN[letter]
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.capitalize() if letter.isupper() else name}$"
