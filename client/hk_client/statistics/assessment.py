"""The one assessment of a job's sums. The warnings, the trusted range, the target and the verdict follow."""

import numpy as np

from hk_client.model.spec import JobSpec
from hk_client.model.spec.controls import TargetError
from hk_client.statistics.checks import CHECKS
from hk_client.statistics.curves import Curve
from hk_client.statistics.evidence import Evidence, Finding
from hk_client.statistics.sums import Sums

UNITS_FOR_TARGET = 256


class Assessment:
    def __init__(self, spec: JobSpec, sums: Sums) -> None:
        self.findings: list[Finding] = []
        with np.errstate(all="ignore"):
            self.evidence = evidence = Evidence(spec, sums)
            for check in CHECKS:
                for finding in list(check(evidence)):
                    self.findings.append(finding)
                    if finding.distrust:
                        evidence.trusted = min(evidence.trusted, finding.at)

    @property
    def trusted_until(self) -> float | None:
        evidence = self.evidence
        return float(evidence.times[evidence.trusted - 1]) if evidence.trusted else None

    @property
    def warnings(self) -> list[str]:
        """Of several sets of samples with the same finding, the earliest speaks."""
        spoken: dict[str, Finding] = {}
        for finding in (finding for finding in self.findings if finding.warn):
            if finding.topic not in spoken or finding.at < spoken[finding.topic].at:
                spoken[finding.topic] = finding
        return [f"{finding.text} {finding.advice}".strip() for finding in spoken.values()]

    @property
    def target_met(self) -> bool | None:
        """None without a target. A result that distrusts any of its times meets none."""
        evidence, target = self.evidence, self.evidence.spec.sampling.target_error
        if target is None or not evidence.spec.traits.sampled:
            return None
        chosen = target.observables or tuple(evidence.curves)
        if evidence.trusted < len(evidence.times) or any(set(f.unmet) & set(chosen) for f in self.findings):
            return False
        with np.errstate(all="ignore"):
            return all(self._meets(evidence.curves[name], target) for name in chosen)

    def _meets(self, curve: Curve, target: TargetError) -> bool:
        assert curve.stream is not None
        estimates, channels = self.evidence.estimates[curve.stream], curve.stream.span(curve.observable.name)
        value, error = curve.value, curve.stderr
        if target.normalized and not curve.observable.traits.complex:
            value = estimates.normalized[:, channels]
            error = np.hypot(estimates.normalized_stderr[:, channels], curve.unseen)
        return estimates.units >= UNITS_FOR_TARGET and within_target(value, error, target)


def within_target(value: np.ndarray, error: np.ndarray, target: TargetError) -> bool:
    """A relative target refers to the curve's largest size, since a curve may pass through zero."""
    return bool(error.max() <= max(target.absolute or 0.0, (target.relative or 0.0) * np.abs(value).max()))
