"""Which German words are nouns. wordfreq keeps no case, so this is a guess from their shape."""

import re
from collections.abc import Container

_NOUN = re.compile("(ung|heit|keit|schaft|tion|tät)(en)?$")
_NOT_NOUN = re.compile(
    "(lich|isch|ig|bar|los|weise|mals?|wärts|falls|seits|einander)$"
    "|^(dar?|wor?|hier|her|hin)(an|auf|aus|bei|durch|für|gegen|her|hin|in|mit|nach|über|um|unter"
    "|von|vor|zu)$|^irgend|ge.{3,}(t|en)$|^(be|ver|er|ent|zer).{3,}(t|te|en)$|ier(t|te|en)$"
)


def is_noun(word: str, known: Container[str], nouns: Container[str]) -> bool:
    """A noun is whatever does not inflect, among the known words, as a verb or an adjective."""
    if _NOUN.search(word) or any(word[at:] in nouns for at in range(4, len(word) - 3)):
        return True
    if _NOT_NOUN.search(word) or len(word) < 3:
        return False
    for stem in (word, re.sub("e[mnrs]?$", "", word)):
        declined = all(stem + ending in known for ending in ("e", "er", "es"))
        if stem + "em" in known or (declined and stem + "ern" not in known):
            return any(word.removesuffix(end) in nouns for end in ("e", "en", "er", "es"))
    root = re.sub("(e?te?n?|e?st|e?n|e)$", "", word)
    if root == word or len(root) < 3:
        return True
    finite = root + "t" in known or root + "et" in known
    return not (finite and (root + "en" in known or root + "n" in known))
