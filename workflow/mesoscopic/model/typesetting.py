"""Users' names and text as LaTeX that is safe to compile."""

import re
import unicodedata

_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        [
            *(
                "alpha",
                "beta",
                "gamma",
                "delta",
                "epsilon",
                "zeta",
                "eta",
                "theta",
                "iota",
                "kappa",
            ),
            *("lambda", "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi"),
            *("psi", "omega", "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi"),
            *("Psi", "Omega"),
        ],
        strict=True,
    )
)
_GREEK["µ"] = "mu"  # the micro sign
_ESCAPES = {char: f"\\{char}" for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def latex_text(text: str) -> str:
    return "".join(
        f"$\\{_GREEK[char]}$" if char in _GREEK else _ESCAPES.get(char) or _printable(char)
        for char in re.sub(r"\s+", " ", text)
    )


def latex_name(name: str) -> str:
    """`X1` as X₁, `k_on` with its subscript, and `beta` or `β` as the letter."""
    parts = re.fullmatch(r"([^_]+?)(?:_(.+)|([0-9]+))?", name)
    if not parts:
        return _word(name)
    subscript = parts[2] or parts[3]
    return _word(parts[1]) + (f"_{{{_word(subscript)}}}" if subscript else "")


def _word(word: str) -> str:
    if word in _GREEK.values():
        return f"{{\\{word}}}"
    letters = "".join(
        f"{{\\{_GREEK[char]}}}"
        if char in _GREEK
        else _ESCAPES.get(char) or (char if char.isascii() else f"\\text{{{_printable(char)}}}")
        for char in word
    )
    return letters if len(word) == 1 or word.isdigit() else f"\\mathrm{{{letters}}}"


def _printable(char: str) -> str:
    """pdfLaTeX's default fonts have ASCII and the common accents. The rest is spelt out."""
    if " " <= char <= "~" or (
        "\u00c0" <= char <= "\u00ff" and unicodedata.normalize("NFD", char)[0].isascii()
    ):
        return char
    return f"[U+{ord(char):04X}]"
