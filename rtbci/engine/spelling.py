"""What a speller run begins from, and what becomes of what it learns."""

import logging
from collections import defaultdict
from contextlib import suppress

import numpy as np

from rtbci.calibration.speller.learned import LEARNED_FROM
from rtbci.core.errors import InputError, listing
from rtbci.core.layout import Layout
from rtbci.core.stream import Floats
from rtbci.decoders.p300.learner import Knowledge
from rtbci.decoders.p300.response_belief import Contrasts
from rtbci.decoders.p300.scorer import P300Model
from rtbci.decoders.p300.weighing import LearningWeigher, Weigher
from rtbci.engine.plan import Request
from rtbci.storage.profiles import Calibration, Profile
from rtbci.storage.xdf.reader import recorded_details

logger = logging.getLogger(__name__)


def speller_calibration(request: Request, profile: Profile) -> Calibration | None:
    """The one in use. A replay goes back past those learned in use, to the one that ran live."""
    if request.no_calibration:
        if request.no_adapt:
            raise InputError("--no-calibration has to learn as it goes. Leave out --no-adapt.")
        return None
    if request.borrow:
        raise InputError("--borrow is for a start with no profile. Add --no-calibration.")
    if "speller" not in profile.kinds():
        raise InputError(
            f"{profile.user} has no speller calibration in {profile.home}; the users there are: "
            f"{listing(Profile.users(profile.home))}. Check --user, make one with `rtbci "
            "calibrate speller`, or start typing without one by --no-calibration."
        )
    active = earlier = profile.load("speller")
    if request.replayed is None or request.replayed.suffix.lower() != ".xdf":
        return active
    with suppress(InputError):
        used = recorded_details(request.replayed).get("profile")
        while used and earlier.identity() != used and earlier.settings.get(LEARNED_FROM):
            earlier = profile.load(
                "speller", min(earlier.settings[LEARNED_FROM], earlier.number - 1)
            )
        if earlier is not active and earlier.identity() == used:
            logger.info(
                "Replaying with calibration %d, which the live run began with.", earlier.number
            )
            return earlier
    return active


def weigher_for(
    request: Request, profile: Profile, calibration: Calibration | None, layout: Layout
) -> Weigher | None:
    """None for a fixed number of rounds, whose scores are just summed, as published."""
    if calibration is None:
        return LearningWeigher(
            layout,
            None,
            Knowledge(borrowed=_borrowed(profile, request.is_simulated) if request.borrow else {}),
        )
    if request.rounds is not None or not isinstance(model := calibration.model, P300Model):
        return None
    if request.no_adapt:
        return model.judge(layout, adapts=False)
    return LearningWeigher(layout, model.judge(layout), model.knowledge)


def _borrowed(profile: Profile, is_simulated: bool) -> dict[str, Floats]:
    """The mean response of this home's other users, at each electrode that any of them has."""
    responses: dict[str, list[Floats]] = defaultdict(list)
    for user in Profile.users(profile.home):
        with suppress(InputError):
            other = Profile(user, profile.home)
            model = (calibration := other.load("speller")).model
            is_fit = user != profile.user and (is_simulated or not calibration.is_simulated)
            if is_fit and isinstance(model, P300Model) and not model.worked_by:
                total, weight = Contrasts.of(model.epochs, model.is_target > 0)
                for name, response in zip(model.pool, total / weight, strict=True):
                    responses[name].append(response)
    if not responses:
        logger.warning("No other user here has a speller to borrow from, so it begins without.")
    return {name: np.median(each, axis=0) for name, each in responses.items()}
