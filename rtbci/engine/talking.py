"""What a run of talk begins from, and whether it may store anything."""

import hashlib
import logging
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from rtbci.core.errors import InputError
from rtbci.engine.plan import Request
from rtbci.engine.replaying import recorded
from rtbci.storage.person import Person, load_person
from rtbci.storage.profiles import Calibration, Profile
from rtbci.storage.talk.book import Book, pictures_folder
from rtbci.storage.talk.history import said_by
from rtbci.storage.talk.keeper import Keeper
from rtbci.storage.talk.phrases import book_of, usual_book
from rtbci.storage.talk.state import Place, is_calling, load_place
from rtbci.tasks.prediction.base import Predictor
from rtbci.tasks.prediction.choosing import alphabet_of, predictor_for
from rtbci.tasks.speller.setup import text_to_learn
from rtbci.tasks.talk.conversation import Beginning, Conversation
from rtbci.tasks.talk.copyist import Copyist, leads_to
from rtbci.tasks.talk.navigation import Atlas
from rtbci.tasks.talk.pages import MOST_SAID

logger = logging.getLogger(__name__)


def conversation_for(
    request: Request,
    profile: Profile,
    calibrations: Sequence[Calibration],
    guards: Mapping[str, int],
) -> tuple[Conversation, Copyist | None, dict[str, Any]]:
    """The last is what its recording must note, so that a replay can begin from the same."""
    # A simulated participant must not put words in a real person's mouth.
    is_theirs = not request.is_simulated or all(each.is_simulated for each in calibrations)
    is_kept = is_theirs and request.replayed is None and not request.is_private
    said = [sentence.text for sentence in said_by(profile)]
    latest = list(dict.fromkeys(reversed(said)))[:MOST_SAID]
    beginning = Beginning(load_person(profile), Place(), latest)
    if is_kept:
        beginning = beginning._replace(place=_place(profile), is_calling=is_calling(profile))
    live = recorded(request).get("talk")
    beginning = _as_recorded(live, request) if live else beginning
    person, place = beginning.person, beginning.place
    book = _book(profile, person.language)
    digest = hashlib.sha256(book.model_dump_json().encode()).hexdigest()
    if live and live.get("boards") != digest:
        logger.warning("The boards have changed since, so this replay may say something else.")
    gives_way = not live and request.text is not None and not leads_to(place.line, request.text)
    if gives_way:
        beginning = beginning._replace(place=Place(is_resting=place.is_resting))
    alphabet = "".join(dict.fromkeys("".join(person.alphabet.split())))
    talk = Conversation(
        Atlas(book, alphabet or alphabet_of(person.language), pictures_folder(profile)),
        beginning,
        guards,
        _predictor(request, person, said),
        Keeper(profile if is_kept else None, request.is_simulated),
    )
    copyist = None if request.text is None else Copyist(talk, request.text)
    if gives_way and place.line.strip() not in ("", *latest):
        logger.info("The unfinished line gives way to the text, and is kept under 'say again'.")
        talk.remember(place.line.strip())
    details = {"person": person.model_dump(), "place": beginning.place.model_dump()}
    return talk, copyist, details | {"said": list(talk.said), "boards": digest}


def _as_recorded(live: Any, request: Request) -> Beginning:
    try:
        said = [str(sentence) for sentence in live["said"]]
        return Beginning(Person(**live["person"]), Place(**live["place"]), said)
    except (ValidationError, TypeError, LookupError):
        raise InputError(f"{request.replayed} has a damaged header. Copy the file again.") from None


def _place(profile: Profile) -> Place:
    """No damaged file may keep a person from talking."""
    try:
        return load_place(profile)
    except InputError as error:
        logger.warning("Talk begins with an empty line. %s", error)
        return Place()


def _book(profile: Profile, language: str) -> Book:
    try:
        return book_of(profile, language)
    except InputError as error:
        logger.warning("Talk has the usual phrases in place of the person's boards. %s", error)
        return usual_book(language)


def _predictor(request: Request, person: Person, said: Sequence[str]) -> Predictor | None:
    if request.no_lm:
        return None
    text = text_to_learn(request.lm_text) if request.lm_text else None
    is_neural = person.neural and request.replayed is None
    return predictor_for(person.language, said, text, is_neural, request.is_hurried)
