"""Requests that schemathesis makes up from the OpenAPI document never get a 500."""

import subprocess
import sys

from tests.stacks import Stack, small_spec


def test_no_request_gets_a_server_error(tmp_path):
    with Stack(tmp_path, workers=0, max_requests_per_second=10_000) as stack, stack.client() as client:
        # With a real id, the made-up requests get past the 404.
        job = client.submit(small_spec())
        (tmp_path / "schemathesis.toml").write_text(
            f'[[operations]]\nexclude-method = "DELETE"\nparameters = {{ "path.job_id" = "{job.id}" }}\n'
        )
        checks = (
            "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
        )
        options = f"--checks {checks} --phases fuzzing --max-examples 10 --seed 1 --suppress-health-check all"
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{stack.url}/openapi.json"]
        done = subprocess.run(command + options.split(), cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        assert f"job {job.id} extended" in stack.log
        assert "Traceback" not in stack.log
