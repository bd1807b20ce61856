"""The web page, in a real browser against the real stack."""

import json
import re

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from hk_client.examples import EXAMPLES
from hk_client.result import Result
from tests.stacks import Stack, small_spec, until

MARKUP = '<img src=x onerror="alert(1)">'

# How many pixels of a chart have the first curve's colour: faintly for its band, fully for its line.
COUNT_PIXELS = """canvas => {
  const data = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  const counts = {band: 0, line: 0};
  for (let at = 0; at < data.length; at += 4) {
    if (data[at] > 12 || Math.abs(data[at + 2] - 178) > 12) continue;
    if (data[at + 3] === 56) counts.band++;
    if (data[at + 3] > 200) counts.line++;
  }
  return counts;
}"""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def panel(page, title):
    return page.locator(".panel").filter(has=page.get_by_text(title, exact=True))


def reading(page, title):
    """The value and error under a panel, once there are some."""
    readout = panel(page, title).locator(".readout")
    expect(readout).to_contain_text(re.compile(r"± \d"))
    found = re.search(r"(\S+) ± ([\d.e-]+)", readout.inner_text().replace("−", "-"))
    return float(found[1]), float(found[2])


def test_a_running_job_tightens_and_can_be_cancelled_resumed_and_deleted(page, stack, client):
    job = client.submit(small_spec(500))
    job.wait()
    page.goto(f"{stack.url}/#/jobs/{job.id}")
    _, first_error = reading(page, "q1")
    canvas = panel(page, "q1").locator("canvas")
    first = until(lambda: (counts := canvas.evaluate(COUNT_PIXELS))["line"] and counts)
    try:
        page.get_by_label("Samples to add").fill("1e9")
        button(page, "Extend by").click()
        expect(page.locator(".facts")).to_contain_text(re.compile("of 1,000,000,500 samples.* left"))
        until(lambda: reading(page, "q1")[1] < first_error / 4)
        assert canvas.evaluate(COUNT_PIXELS)["band"] < first["band"] / 2
        button(page, "Cancel").click()
        expect(page.locator(".badge")).to_have_text("cancelled")
        assert job.status().state == "cancelled"
        button(page, "Resume").click()
        expect(button(page, "Cancel")).to_be_visible()
    finally:
        job.cancel()
    page.once("dialog", lambda dialog: dialog.accept())
    button(page, "Delete").click()
    expect(page.get_by_role("heading", name="Jobs")).to_be_visible()
    assert httpx.get(f"{stack.url}/v1/jobs/{job.id}").status_code == 404


def test_a_jobs_page_shows_and_downloads_its_numbers(page, stack, client, tmp_path):
    job = client.submit(small_spec(seed=2**64 - 1))
    result = job.wait()
    page.goto(f"{stack.url}/#/jobs/{job.id}")
    q1 = result["q1"]
    assert reading(page, "q1") == pytest.approx((q1.value[-1], q1.stderr[-1]), abs=q1.stderr[-1] / 10)
    page.get_by_label("Divide by the norm").check()
    expected = q1.normalized[-1], q1.normalized_stderr[-1]
    assert reading(page, "q1 / norm") == pytest.approx(expected, abs=expected[1] / 10)
    for kind in ("json", "csv"):
        with page.expect_download() as download:
            button(page, f"Download {kind.upper()}").click()
        download.value.save_as(tmp_path / f"r.{kind}")
    assert Result.load(tmp_path / "r.json") == result
    assert np.loadtxt(tmp_path / "r.csv", delimiter=",", skiprows=1, usecols=0).tolist() == [*result.times]

    page.get_by_role("link", name="Edit a copy").click()
    expect(page.locator(".verdict")).to_contain_text("Ready to run")
    button(page, "Run job").click()
    expect(page.locator(".badge")).to_have_text("succeeded")
    copy = client.job(page.url.rpartition("/")[2])
    assert copy.id != job.id
    assert copy.result().spec == result.spec  # with a seed that JavaScript's numbers cannot hold


def test_warnings_show_and_users_text_stays_text(page, stack, client):
    job = client.submit(small_spec(4, name=MARKUP, observables=[{"name": MARKUP, "formula": "q1"}]))
    result = job.wait()
    page.goto(f"{stack.url}/#/jobs/{job.id}")
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator(".panel b")).to_have_text(MARKUP)
    assert result.warnings
    expect(page.locator(".notice.warning:not(.summing-up)")).to_have_text(result.warnings)
    expect(page.locator(".facts")).to_contain_text("at no time")
    expect(page.locator(".readout")).to_contain_text("not trusted")
    assert json.loads(page.locator("pre.spec").text_content())["name"] == MARKUP
    page.get_by_role("link", name="Jobs", exact=True).click()
    expect(page.get_by_role("link", name=MARKUP)).to_be_visible()
    expect(page.locator("main img")).to_have_count(0)


def test_jobs_with_different_times_are_overlaid(page, stack, client):
    jobs = [
        client.submit(
            small_spec(name=f"overlaid {end}", time={"step": 0.2, "end": end, "output_every": every})
        )
        for end, every in [(4, 3), (6, 2)]
    ]
    results = [job.wait() for job in jobs]
    page.goto(stack.url)
    page.get_by_label("Name").fill("overlaid")
    expect(page.locator("tbody tr")).to_have_count(2)
    expect(page.locator("tbody tr").first).to_contain_text(re.compile("local.*succeeded.*2,000 samples"))
    page.get_by_label("Select overlaid 4").check()
    page.get_by_label("Select overlaid 6").check()
    button(page, "Overlay (2)").click()
    expect(page.locator(".legend a")).to_have_text(["overlaid 4", "overlaid 6"])
    text = panel(page, "q1").locator(".readout").inner_text().replace("−", "-")
    shown = [float(value) for value in re.findall(r"(\S+) ±", text)]
    assert shown == pytest.approx([result["q1"].value[-1] for result in results], abs=0.01)


def test_an_example_is_edited_refused_at_the_field_and_run(page, stack, client):
    page.goto(f"{stack.url}/#/new")
    expect(page.locator(".examples b")).to_have_text(list(EXAMPLES))
    page.locator(".examples").get_by_text("superposition", exact=True).click()
    editor = page.get_by_label("Job spec")
    text = editor.input_value().replace("65536", "512")
    editor.fill(text.replace("points: 111", "points: many"))
    button(page, "Run job").click()
    expect(page.locator(".line.wrong")).to_contain_text("points: many")
    expect(page.locator(".line.wrong .callout")).to_contain_text("expected a number")
    page.reload()
    expect(page.locator(".verdict")).to_contain_text("observables[0].grid.points")
    editor.fill(text)
    button(page, "Run job").click()
    expect(page.locator(".badge")).to_have_text("succeeded")

    expect(page.locator(".panel.map canvas")).to_be_visible()
    page.get_by_role("slider").fill("10")
    expect(page.locator(".panel.line figcaption")).to_contain_text("t = 1")
    density = client.job(page.url.rpartition("/")[2]).result()["density_q1"]
    page.locator(".panel.line .u-over").hover()  # in the middle, at q1 = 0
    readout = page.locator(".panel.line .readout")
    expect(readout).to_contain_text("q1 = 0")
    shown = float(re.search(r"(\S+) ±", readout.inner_text().replace("−", "-"))[1])
    assert shown == pytest.approx(density.value[10, 55], abs=density.stderr[10, 55] / 10)


def test_a_refusal_is_placed_in_json_yaml_and_toml(page, stack):
    page.goto(f"{stack.url}/#/new")
    expect(page.locator(".verdict")).to_contain_text("Ready to run")
    for name, good, bad in [
        ("henon_heiles", '"step": 0.2', '"step": -1'),
        ("henon_heiles", '"seed": 1', '"seed" 1'),
        ("superposition", "q: [3]", "q: [x]"),
        ("barrier", "normal: [1]", "normal: [0]"),
        ("force_field", "[1, 2, 2] }", "[1, 2, 0] }"),
        ("squeezed", '"p1^2"', '"p2^2"'),
        ("squeezed", "width = 3.0", "Widht = 3.0"),
    ]:
        page.get_by_label("Job spec").fill(EXAMPLES[name].text.replace(good, bad))
        button(page, "Run job").click()
        expect(page.locator(".line.wrong")).to_contain_text(bad)


def test_every_view_fits_a_narrow_window(page, stack, client):
    job = client.submit(small_spec(name="x" * 200))
    job.wait()
    page.set_viewport_size({"width": 340, "height": 700})
    views = {"jobs": "td", f"jobs/{job.id}": "canvas", f"overlay/{job.id},{job.id}": ".legend a"}
    for view, landmark in (views | {"new": ".notice", "workers": ".worker"}).items():
        page.goto(f"{stack.url}/#/{view}")
        expect(page.locator(f"main {landmark}").first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 340, view
    expect(page.locator(".worker")).to_contain_text("of 1 processes busy")


def test_a_lost_connection_and_a_missing_job_are_said(page, stack):
    page.goto(f"{stack.url}/#/jobs/{'0' * 16}")
    expect(page.locator("#trouble")).to_contain_text("there is no job")
    page.context.set_offline(True)
    page.get_by_role("link", name="Workers").click()
    expect(page.locator("#trouble")).to_contain_text("does not answer")
    page.context.set_offline(False)
    expect(page.locator(".worker")).to_be_visible()
    expect(page.locator("#trouble")).to_be_hidden()


def test_signing_in_and_out(page, tmp_path):
    with Stack(tmp_path, workers=0) as private:
        token = private.add_user("member")
        with private.client(token) as client:
            client.submit(small_spec(name="theirs"))
        page.goto(private.url)
        page.get_by_label("Token").fill("wrong")
        button(page, "Sign in").click()
        expect(page.locator("form")).to_contain_text("unknown or revoked")
        page.get_by_label("Token").fill(f" {token} ")
        button(page, "Sign in").click()
        expect(page.locator("tbody tr")).to_contain_text(re.compile("theirs.*member.*queued"))
        page.reload()
        page.get_by_role("link", name="theirs").click()
        expect(page.locator(".notes")).to_contain_text("Waiting")
        button(page, "Sign out").click()
        page.reload()
        expect(page.get_by_label("Token")).to_be_visible()


def test_the_api_reference_works_offline(page, stack):
    page.goto(f"{stack.url}/docs")
    page.get_by_text("/health").click()
    button(page, "Try it out").click()
    button(page, "Execute").click()
    expect(page.locator(".live-responses-table tbody .response-col_status")).to_have_text("200")


def test_the_policy_forbids_inline_code_and_other_hosts(stack):
    for path in ("/", "/docs", "/static/index.html"):
        policy = httpx.get(stack.url + path).headers["content-security-policy"]
        assert "default-src 'none'; script-src 'self';" in policy
        assert "unsafe" not in policy
