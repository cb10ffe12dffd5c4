"""What a speller run needs from the disk: its language, and whether to warn of the flashing."""

import logging
from pathlib import Path

from rtbci.core.errors import InputError
from rtbci.core.layout import Layout
from rtbci.storage.profiles import Profile
from rtbci.storage.text import read_text
from rtbci.tasks.base import Stimulus
from rtbci.tasks.language import Language, english
from rtbci.tasks.speller.flashing import PHOTOSENSITIVITY, WARNING

logger = logging.getLogger(__name__)

_LONGEST_TEXT = 20_000_000  # bytes


def language_for(layout: Layout, own_text: Path | None) -> Language:
    if own_text is None:
        return english()
    language = Language.of_text(read_text(own_text, _LONGEST_TEXT), layout.symbols)
    if not language.size:
        raise InputError(
            f"{own_text} has no word that this layout can spell. Give a text in the layout's "
            "alphabet, or add the letters to a copy of the layout."
        )
    return language


def warning_for(profile: Profile) -> list[Stimulus]:
    """Tells the operator of the risk, and the first time the participant too."""
    logger.warning(PHOTOSENSITIVITY)
    has_seen_flashes = "speller" in profile.kinds()
    return [] if has_seen_flashes else [WARNING]
