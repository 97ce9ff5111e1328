"""Turns the revaluations that a step asks for into the settings, sources and steps to run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ...errors import InputError
from ...params.load import validate
from ...params.settings import Settings
from ...store.records import Manifest, StepOutput
from ...tasks.step import WantedVersion
from .earlier import EarlierVersions
from .graph import AnyStep, producer
from .source_files import MixedSources, SourceFiles, Sources


@dataclass(frozen=True)
class RevaluationInputs:
    """What a revaluation runs on."""

    name: str
    settings: Settings
    wanted_steps: list[AnyStep]  # those that give the tables which the asking step takes as `Variants`
    sources: Sources
    earlier: EarlierVersions
    may_fail: bool
    advice: str  # to add to a refusal
    stand_ins: dict[str, StepOutput]  # the asking valuation's tables, by the names of the tables that they replace


@dataclass(frozen=True)
class FailedRevaluation:
    """A revaluation that was refused, and that the asking step can do without."""

    name: str
    reason: str  # the message of the refusal


def revaluations_of(
    step: AnyStep, settings: Settings, sources: Sources, earlier: EarlierVersions, outputs: Mapping[str, StepOutput]
) -> Iterator[RevaluationInputs | FailedRevaluation]:
    """Each revaluation that a step asks for. If its settings are refused and it may fail, it has failed already.

    `outputs` are the tables that the asking valuation has so far.
    """

    def past_manifest(wanted: WantedVersion) -> Manifest:
        manifest = earlier.manifest(wanted, settings)
        if manifest is None:
            raise LookupError(f"the step {step.name} revalues the version {wanted.name}, which is absent")
        return manifest

    def past_settings(wanted: WantedVersion) -> Settings:
        return validate(past_manifest(wanted)["settings"])

    for name, revaluation in step.variants(settings, past_settings).items():
        its_sources = sources
        its_earlier = earlier
        if revaluation.sources_of:
            past = past_manifest(revaluation.sources_of)
            its_sources = MixedSources(SourceFiles.of_version(past), sources, revaluation.todays_sources)
            its_earlier = EarlierVersions.read_by(earlier.store, past)

        try:
            its_settings = validate(revaluation.document, f'The revaluation "{name}"')
        except InputError as refusal:
            if not revaluation.may_fail:
                raise
            yield FailedRevaluation(name, reason=str(refusal))
            continue

        yield RevaluationInputs(
            name=name,
            settings=its_settings,
            wanted_steps=[producer(slot.name) for slot in step.variants_in],
            sources=its_sources,
            earlier=its_earlier,
            may_fail=revaluation.may_fail,
            advice=revaluation.advice,
            stand_ins={
                replaced.traits().name: outputs[stand_in.traits().name]
                for replaced, stand_in in revaluation.stand_ins.items()
                if stand_in.traits().name in outputs
            },
        )
