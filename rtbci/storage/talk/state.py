"""Where a person left off, whether they are calling, and how much they have talked each day."""

from pydantic import BaseModel, ConfigDict

from rtbci.storage.privacy import file_mode
from rtbci.storage.profiles import Profile
from rtbci.storage.talk.folder import made_folder, read_stored, talk_folder, write_stored

_PLACE, _CALL, _DAYS = "place.json", "calling", "days.json"


class Place(BaseModel):
    model_config = ConfigDict(frozen=True)

    line: str = ""
    is_said: bool = False  # if so, the next letter begins a new line
    is_resting: bool = False
    pages: tuple[str, ...] = ()  # those opened from the home page, the one shown last


class Tally(BaseModel):
    """What was done in a day, or in a part of one."""

    model_config = ConfigDict(frozen=True)

    seconds: float = 0.0  # for which talk ran
    busy_seconds: float = 0.0  # of those, spent in choosing keys
    keys: int = 0
    corrections: int = 0  # keys that deleted or undid something
    characters: int = 0  # by which the line grew, less what was deleted, and of phrases said
    sentences: int = 0
    calls: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(**{name: value + getattr(other, name) for name, value in self})


class Days(BaseModel):
    """By date, as YYYY-MM-DD."""

    real: dict[str, Tally] = {}
    simulated: dict[str, Tally] = {}


def load_place(profile: Profile) -> Place:
    return read_stored(Place, profile, _PLACE) or Place()


def save_place(profile: Profile, place: Place) -> None:
    write_stored(place, profile, _PLACE)


def is_calling(profile: Profile) -> bool:
    return (talk_folder(profile) / _CALL).exists()


def set_calling(profile: Profile, is_on: bool) -> None:
    if is_on:
        (made_folder(profile) / _CALL).touch(file_mode())
    else:
        (talk_folder(profile) / _CALL).unlink(missing_ok=True)


def load_days(profile: Profile) -> Days:
    return read_stored(Days, profile, _DAYS) or Days()


def add_to_day(profile: Profile, date: str, tally: Tally, is_simulated: bool) -> None:
    days = load_days(profile)
    tallies = days.simulated if is_simulated else days.real
    tallies[date] = tallies.get(date, Tally()) + tally
    write_stored(days, profile, _DAYS)
