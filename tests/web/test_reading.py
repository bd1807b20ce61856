"""What the page shows a chemist: own units and text, spectra, labels, the verdict and the editor's help."""

import re

import httpx
import pytest
import yaml
from playwright.sync_api import expect

from hk_client.model.spec import parse_spec
from tests.client.results import test_labels
from tests.stacks import small_spec
from tests.web.test_page import button, panel, reading

BOND = """\
name: Bond  # a comment that must survive
masses: 63.45 amu
potential: {kind: harmonic, omega: 200 cm^-1}
initial_state: {q: [0.05 angstrom], width: 376.4 angstrom^-2}
observables: [q1, autocorrelation]
time: {step: 1 fs, end: 1000 fs, output_every: 10}
sampling: {samples: 2048, density: sqrt_husimi, seed: 1}
"""


def test_a_job_keeps_its_text_and_units_and_shows_its_spectrum(page, stack, client):
    page.goto(f"{stack.url}/#/new")
    expect(page.locator(".verdict")).to_contain_text("Ready to run")
    page.get_by_label("Job spec").fill(BOND)
    expect(page.locator(".verdict .scales")).to_contain_text("63.45 amu")
    expect(page.locator(".cut figcaption")).to_contain_text("cm⁻¹")
    button(page, "Run job").click()
    expect(page.locator(".badge")).to_have_text("succeeded")
    result = client.job(page.url.rpartition("/")[2]).result()
    expect(page.locator(".summing-up")).to_have_text(result.verdict["text"])

    value, error = result["q1"].value[-1], result["q1"].stderr[-1]
    expect(panel(page, "q1").locator(".readout")).to_contain_text("time = 1000")
    assert reading(page, "q1")[0] == pytest.approx(0.529177 * value, abs=error / 10)
    page.get_by_label("Unit of length").select_option("bohr")
    assert reading(page, "q1")[0] == pytest.approx(value, abs=error / 10)

    levels = page.locator(".peaks td:first-child")
    for n in range(2):
        assert float(levels.nth(n).inner_text().split()[0]) == pytest.approx(200 * (n + 0.5), abs=2)
    page.get_by_label("Line width").fill("80")
    page.get_by_label("Line width").press("Enter")
    expect(page.locator(".spectrum figcaption")).to_contain_text("80 cm⁻¹ wide")
    page.get_by_label("Line width").fill("wide")
    page.get_by_label("Line width").press("Enter")
    expect(page.locator(".spectrum .notice")).to_contain_text("fwhm")

    page.get_by_role("link", name="Edit a copy").click()
    expect(page.get_by_label("Job spec")).to_have_value(BOND)


def test_an_overlay_and_its_warnings_say_what_differs(page, stack, client):
    spec = yaml.safe_load(BOND) | {
        "observables": ["q1"],
        "sampling": {"samples": 4, "density": "sqrt_husimi"},
    }
    jobs = [client.submit(spec | {"masses": f"{mass} amu"}) for mass in (60, 70)]
    assert all(job.wait().warnings for job in jobs)
    page.goto(f"{stack.url}/#/overlay/{jobs[0].id},{jobs[1].id}")
    expect(page.locator(".legend a")).to_have_text(["masses = 60 amu", "masses = 70 amu"])
    expect(page.locator(".notice.warning").first).to_contain_text(re.compile("^masses = 60 amu[:;]"))


def test_an_overlay_has_parameters_and_momenta_as_they_were_typed(page, stack, client):
    spec = parse_spec(test_labels.BOND, "yaml")
    results = [result for _, result in client.sweep(spec, {"potential.parameters.De": ["4 eV", "5 eV"]})]
    ids = [
        r.provenance["job_id"] for r in sorted(results, key=lambda r: r.spec["potential"]["parameters"]["De"])
    ]
    assert httpx.get(f"{stack.url}/v1/jobs/{ids[0]}/result").json() == client.job(ids[0]).result().to_dict()
    page.goto(f"{stack.url}/#/overlay/{','.join(ids)}")
    expect(page.locator(".legend a")).to_have_text(["De = 4 eV", "De = 5 eV"])
    expect(panel(page, "p1^2").locator("figcaption")).to_contain_text("(amu*angstrom/fs)^2")
    shown = panel(page, "p1").locator(".readout > span").nth(1).inner_text().replace("−", "-")
    result = client.job(ids[0]).result()
    assert float(shown.split()[0]) == pytest.approx(
        result["p1"].value[-1] / result.display.size("momentum"), rel=0.05
    )


def test_the_editor_marks_all_faults_at_once(page, stack):
    page.goto(f"{stack.url}/#/new")
    expect(page.locator(".cut canvas")).to_be_visible()
    page.get_by_label("Job spec").fill(BOND.replace("[q1,", "[q2,").replace("1 fs", "1 eV") + "colour: red\n")
    expect(page.locator(".line.wrong")).to_contain_text(["[q2,", "1 eV", "colour"])
    expect(page.locator(".cut")).to_be_hidden()


def test_a_short_id_finds_a_job_whose_cancellation_is_said_once(page, stack, client):
    job = client.submit(small_spec(10**10)).cancel()
    assert client.job(job.id[:8]).id == job.id
    page.goto(f"{stack.url}/#/jobs/{job.id[:8]}")
    expect(page.locator(".notice", has_text="cancelled by")).to_have_count(1)
