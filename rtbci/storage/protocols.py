"""Cued and self-paced protocols, as their TOML files describe them. Times are in seconds."""

from typing import Literal, Self

from pydantic import Field, model_validator

from rtbci.core.words import Words
from rtbci.storage.toml_files import Section, TomlFile


class CuedClass(Section):
    instruction: str = ""
    sign: str = "+"


class CueTiming(Section):
    fixation: float = Field(default=2.0, ge=0.5, le=600)
    jitter: float = Field(
        default=0.0, ge=0, le=60
    )  # by which the fixation may be shorter or longer
    trial: float = Field(default=4.0, ge=0.5, le=600)
    rest: float = Field(default=0.0, ge=0, le=600)

    @model_validator(mode="after")
    def _leaves_a_fixation(self) -> Self:
        if self.jitter >= self.fixation:
            raise ValueError("jitter must be less than fixation")
        return self


class CuedProtocol(TomlFile):
    kind: Literal["cued"]
    description: str = ""
    instructions: str = ""
    classes: dict[str, CuedClass] = Field(min_length=1, max_length=50)
    trials: int = Field(ge=1, le=1000)  # of each class
    rest_every: int = Field(default=50, ge=1)  # trials
    tone: bool = False
    timing: CueTiming = CueTiming()


class SelfPacedProtocol(TomlFile):
    kind: Literal["self-paced"]
    description: str = ""
    instructions: str = ""
    prompt: str = ""
    idle_prompt: str = ""
    blocks: int = Field(default=3, ge=1, le=100)
    moving: float = Field(default=100.0, ge=5, le=1800)
    idle: float = Field(default=40.0, ge=0, le=1800)
    countdown: float = Field(default=0.0, ge=0, le=10)  # above 0, a closing ring times each attempt
    catch: float = Field(default=0.0, ge=0, le=0.5)  # the share of rings at which to stay still
    catch_prompt: str = Field(default=str(Words("Do not try this time")), min_length=1)

    @model_validator(mode="after")
    def _can_be_followed(self) -> Self:
        if 0 < self.countdown < 1:
            raise ValueError("countdown must be 0, or from 1 to 10")
        if self.catch and not self.countdown:
            raise ValueError("catch needs a countdown above 0")
        return self
