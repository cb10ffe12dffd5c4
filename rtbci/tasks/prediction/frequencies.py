"""How common each word of a language is, from wordfreq, and the letters that it is written in."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from itertools import islice
from string import ascii_uppercase

from rtbci.tasks.prediction.text import WORD, fold, upper

_MOST_WORDS = 40_000
_MOST_LETTERS = 72
_ALIASES = {"no": "nb", "nn": "nb", "hr": "sh", "bs": "sh", "sr": "sh", "tl": "fil"}
_RARE_LETTER = 1e-4  # of all letters written
_RARE_ACCENT = 8e-3
_ALPHABETS = {
    "en": ascii_uppercase,
    "es": ascii_uppercase.replace("N", "NÑ"),
    "de": ascii_uppercase + "ÄÖÜß",
    "da": ascii_uppercase + "ÆØÅ",
    "nb": ascii_uppercase + "ÆØÅ",
    "sv": ascii_uppercase + "ÅÄÖ",
    "fi": ascii_uppercase + "ÅÄÖ",
    "tr": "ABCÇDEFGĞHIİJKLMNOÖPQRSŞTUÜVWXYZ",
    "el": "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ",
    "ru": "АБВГДЕЁЖЗИЙКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯ",
    "bg": "АБВГДЕЖЗИЙКЛМНОПРСТУФХЦЧШЩЪЬЮЯ",
    "uk": "АБВГҐДЕЄЖЗИІЇЙКЛМНОПРСТУФХЦЧШЩЬЮЯ",
    "mk": "АБВГДЃЕЖЗЅИЈКЛЉМНЊОПРСТЌУФХЦЧЏШ",
}
# Letters that Unicode does not take apart, and the Latin letter that each follows.
_FOLLOWS = str.maketrans("ŁĐÐ", "LDD")
# wordfreq folds case, which loses ß and the Greek final sigma.
_RESPELT = {
    "de": (
        re.compile(
            r"(?:(?<=[^r]ei)|(?<=ie)|(?<=^au)(?=sser[dhgo]|sse[nr]$)|(?<=^äu)|(?<=drau)|(?<=gr[oöuü])"
            r"|(?<=stra)|(?<=spa)|(?<=^f[uü])|(?<=^sü)|(?<=^blo)|(?<=mä)|(?<=sto)|(?<=^[ms]a)(?=ss$)"
            r"|(?<=ma)(?=ssnahm)|(?<=erma)|(?<=preu))ss"
        ),
        "ß",
    ),
    "el": (re.compile("\N{GREEK SMALL LETTER SIGMA}$"), "\N{GREEK SMALL LETTER FINAL SIGMA}"),
}


def code_of(language: str) -> str:
    """`pt-BR` and `pt_BR` are `pt`."""
    code = re.split("[-_]", language.strip().lower())[0]
    return _ALIASES.get(code, code)


@lru_cache(3)
def frequencies_of(code: str) -> Mapping[str, float]:
    """Words in lower case, the commonest first. There are none if wordfreq lacks the language."""
    words = dict(islice(_listed(code), _MOST_WORDS))
    if code in _RESPELT:
        pattern, letter = _RESPELT[code]
        return {pattern.sub(letter, word): share for word, share in words.items()}
    return words


def _listed(code: str) -> Iterator[tuple[str, float]]:
    import wordfreq

    if path := wordfreq.available_languages().get(code):
        for centibels, words in enumerate(wordfreq.read_cBpack(path)):
            share = 10 ** (-centibels / 100)
            for word in words:
                if word.isalpha() or (WORD.fullmatch(word) and not re.search(r"\d", word)):
                    yield word, share


@cache
def letters_of(code: str) -> str:
    if code in _ALPHABETS:
        return _ALPHABETS[code]
    counts: dict[str, float] = defaultdict(float)
    for word, share in islice(frequencies_of(code).items(), 10_000):
        for letter in word.replace("'", ""):
            counts[upper(letter, code)] += share
    total = sum(counts.values())
    common = [
        letter
        for letter in sorted(counts, key=lambda letter: -counts[letter])
        if counts[letter] > total * (_RARE_LETTER if _is_plain(letter) else _RARE_ACCENT)
    ]
    if not common or _script(common[0]) == "LATIN":
        common = [*ascii_uppercase, *(c for c in common if not c.isascii())]
    else:
        common = [letter for letter in common if _script(letter) != "LATIN"]
    return "".join(sorted(common[:_MOST_LETTERS], key=lambda c: (fold(c.translate(_FOLLOWS)), c)))


def _is_plain(letter: str) -> bool:
    return fold(letter) == letter.casefold()


def _script(letter: str) -> str:
    return unicodedata.name(letter, "?").split()[0]
