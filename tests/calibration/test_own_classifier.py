"""A user's own scikit-learn pipeline, from calibration to a profile and live use."""

import runpy
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pylsl
import pytest
from mne.decoding import CSP, Vectorizer
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC
from support import FIXTURES, STRONG_SIM, copy_spelling, cued_recording, save_fif

from rtbci import (
    InputError,
    Profile,
    calibrate_classifier,
    calibrate_speller,
    evaluate_classifier,
    evaluate_speller,
    replay,
    to_mne,
)
from rtbci.core.decisions import ChannelChange
from rtbci.sources.lsl import scope

CAP = ("C3", "Cz", "C4", "Pz")
QUICKLY = ("--user", "u", "--headless", "--speed", "max", "--json")


@pytest.fixture(scope="module")
def first():
    return cued_recording("left-right", 15, electrodes=CAP)


@pytest.fixture(scope="module")
def later():
    return cued_recording("left-right", 6, sitting=1, electrodes=CAP)


def tangent(*steps, **options):
    return make_pipeline(Covariances("oas"), TangentSpace(**options), *steps)


class OnlyPredicts(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.inner_ = LogisticRegression().fit(X, y)
        return self

    def predict(self, X):
        return self.inner_.predict(X)


@pytest.mark.parametrize(
    "pipeline",
    [
        make_pipeline(CSP(2), LinearDiscriminantAnalysis()),
        tangent(SVC()),
        tangent(RandomForestClassifier(10)),
    ],
)
def test_a_pipeline_is_cloned_scored_kept_and_replayed(pipeline, first, later, capsys):
    raws, before = [to_mne(first)], repr(pipeline)
    capsys.readouterr()
    outcome = calibrate_classifier(raws, estimator=pipeline, window=2.5, band=(8, 28))
    assert not capsys.readouterr().out
    assert outcome.accepted
    assert repr(pipeline) == before
    assert not hasattr(pipeline[-1], "classes_")
    outcome.keep(Profile("u"), raws)
    model = Profile("u").load("classifier").model
    assert list(replay(model, later)) == list(replay(outcome.model, later))
    assert evaluate_classifier(model, [later]).scores["accuracy"] > 0.7


def test_any_chunking_gives_the_same_decisions(first, later):
    model, short = calibrate_classifier([first]).model, later.cropped(0, 15)
    decoder = model.decoder(short.info)
    decisions = [each for chunk in short.chunks(13) for each in decoder.process(chunk)]
    assert len(decisions) > 90
    assert decisions == list(replay(model, short))


def test_an_estimator_that_remembers_its_training_gains_nothing_on_noise():
    noise = cued_recording("left-right", 15, responds=False, electrodes=CAP)
    outcome = calibrate_classifier([noise], estimator=tangent(KNeighborsClassifier(1)))
    assert not outcome.accepted
    assert outcome.scores["accuracy"] < 0.65


def test_a_model_that_cannot_be_kept_saves_nothing_and_still_runs(first, later, home):
    pipeline = tangent(FunctionTransformer(lambda features: 2 * features), OnlyPredicts())
    outcome = calibrate_classifier([first], estimator=pipeline, jobs=2)
    with pytest.raises(InputError, match="lambda"):
        outcome.keep(Profile("u"), [first])
    assert not home.exists()
    assert {decision.probability for decision in replay(outcome.model, later)} == {1}
    assert evaluate_classifier(outcome.model, [later]).scores["accuracy"] > 0.7


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"estimator": SVC()}, r"SVC could not be fitted.*\(trials, channels, samples\)"),
        ({"estimator": MDM}, "an instance"),
        ({"estimator": tangent()}, "classifier"),
        ({"estimator": tangent(SVC(), tsupdate=True)}, "alone"),
        ({"band": (28, 8)}, "band"),
        ({"band": (8, 200)}, "band"),
        ({"band": 8}, "band"),
        ({"decoder_rate": 40}, "decoder_rate"),
    ],
)
def test_bad_input_is_refused(first, options, words):
    with pytest.raises(InputError, match=words):
        calibrate_classifier([first], **options)


def test_a_profile_of_the_first_format_still_decides(later):
    model = Profile("pipeline", FIXTURES / "estimators").load("classifier").model
    assert evaluate_classifier(model, [later]).scores["accuracy"] > 0.7


def test_the_commands_calibrate_give_feedback_and_evaluate(rtbci, first, tmp_path):
    file, out = save_fif(first, tmp_path / "a_raw.fif"), tmp_path / "live.xdf"
    assert "--estimator" not in rtbci("calibrate", "classifier", "--help").out
    assert rtbci("calibrate", "classifier", file, "--user", "u", "--band", 8, 26).status == 0
    assert Profile("u").load("classifier").model.needed_band == (8, 26)
    cued = ("--paradigm", "left-right", "--trials", 3, "--out", out)
    live = rtbci("classify", "--decoder", "classifier", *STRONG_SIM, *cued, *QUICKLY)
    right, _, trials = live.err.partition("Trials: ")[2].split()[:3]
    assert int(right) >= int(trials) - 1 >= 2
    (scores,) = rtbci("evaluate", "classifier", out, "--user", "u", "--json").lines()
    assert scores["accuracy"] > 0.7


@pytest.mark.parametrize(("rate", "band"), [(256, (8, 28)), (512, (8, 150))])
def test_the_command_runs_a_pipeline_that_its_warm_up_does_not_suit(rtbci, rate, band, tmp_path):
    raw = to_mne(cued_recording("left-right", 3, electrodes=CAP)).load_data().resample(rate)
    outcome = calibrate_classifier([raw], estimator=make_pipeline(Covariances(), MDM()), band=band)
    replace(outcome, accepted=True).keep(Profile("u"), [raw])
    raw.save(tmp_path / "a_raw.fif")
    result = rtbci("classify", "--source", tmp_path / "a_raw.fif", "--duration", 5, *QUICKLY)
    assert result.status == 0, result.err
    assert len(result.lines("class")) > 15


@pytest.mark.slow
def test_the_example_goes_from_raws_to_decisions_over_lsl(
    first, later, name, tmp_path, monkeypatch
):
    cues = [event for event in later.events if event.name.startswith("cue/")]
    pair = next(cues[n : n + 2] for n in range(len(cues)) if cues[n].name != cues[n + 1].name)
    start, stop = (round(256 * time) for time in (pair[0].time - 2, pair[1].time + 7))
    scope.configure()
    stream = pylsl.StreamInfo(name, "EEG", len(CAP), 256, "float32", name)
    stream.set_channel_labels(list(later.info.names))
    amplifier, heard, inlet = pylsl.StreamOutlet(stream), [], None
    seconds, file = (stop - start) / 256 - 2, save_fif(first, tmp_path / "a_raw.fif")
    monkeypatch.setattr("sys.argv", ["example", f"lsl:{name}", str(seconds), str(file)])
    decisions = pylsl.ContinuousResolver("name", "imagery")
    with ThreadPoolExecutor() as pool:
        path = Path(__file__).parents[2] / "examples" / "own_classifier.py"
        example = pool.submit(runpy.run_path, str(path))
        assert amplifier.wait_for_consumers(90), example.result(0)
        origin = pylsl.local_clock() - start / 256
        for row in range(start, stop, 16):
            time.sleep(max(origin + (row + 15) / 256 - pylsl.local_clock(), 0))
            amplifier.push_chunk(
                later.samples[row : row + 16].astype(np.float32), origin + (row + 15) / 256
            )
            if inlet is None and (found := decisions.results()):
                inlet = pylsl.StreamInlet(found[0])
            if inlet is not None:
                heard += [
                    (stamp - origin, m) for (m,), stamp in zip(*inlet.pull_chunk(), strict=True)
                ]
        example.result(30)
    for cue in pair:
        said = [marker for when, marker in heard if cue.time + 3 < when < cue.time + 4.2]
        assert said.count(cue.name.replace("cue/", "class/")) > len(said) / 2


@pytest.fixture(scope="module")
def spelling():
    return copy_spelling("HELP", sitting=1)


def with_a_bad_electrode(recording):
    samples = recording.samples[:].copy()
    samples[20 * 256 :, recording.info.indices(["Cz"])[0]] = np.nan
    return replace(recording, samples=samples)


def test_the_speller_keeps_an_estimator_and_fits_it_again_without_a_bad_electrode(spelling, caplog):
    pipeline = make_pipeline(XdawnCovariances(2, estimator="oas"), TangentSpace(), SVC())
    outcome = calibrate_speller([copy_spelling()], estimator=pipeline)
    assert (outcome.accepted, outcome.scores["chosen"]) == (True, "estimator")
    assert outcome.scores["auc"] != outcome.scores["candidates"]["blend"]["auc"]
    outcome.keep(Profile("u"), [spelling])
    model, broken = Profile("u").load("speller").model, with_a_bad_electrode(spelling)
    assert isinstance(model.classifier.estimator[-1], SVC)
    decisions = list(replay(model, broken))
    assert decisions == list(replay(outcome.model, broken))
    assert [each.bad for each in decisions if isinstance(each, ChannelChange)] == [("Cz",)]
    assert "stands in" not in caplog.text
    assert evaluate_speller(model, [broken]).scores["auc"] > 0.75


def test_the_blend_stands_in_for_an_estimator_that_needs_every_channel(spelling, caplog):
    last = FunctionTransformer(np.take, kw_args={"indices": [1, 2, 7], "axis": 1})
    pipeline = make_pipeline(last, Vectorizer(), LinearDiscriminantAnalysis("lsqr", "auto"))
    model = calibrate_speller([copy_spelling()], estimator=pipeline).model
    assert evaluate_speller(model, [with_a_bad_electrode(spelling)]).scores["auc"] > 0.75
    assert "blend stands in" in caplog.text


def test_the_speller_refuses_a_failing_estimator_and_one_beside_a_decoder(spelling):
    with pytest.raises(InputError, match="SVC could not be fitted"):
        calibrate_speller([spelling], estimator=SVC())
    with pytest.raises(InputError, match="not both"):
        calibrate_speller([spelling], estimator=SVC(), decoder="lda")
