import subprocess
import sys
import zipfile

from tests.support.programs import ROOT, free_port, running


async def test_the_demo_runs_from_a_built_wheel_outside_the_checkout(tmp_path, http):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed := tmp_path / "installed")
    port = free_port()
    command = [sys.executable, "-m", "gateway", "demo", "--port", port]

    with running(command, port, cwd=installed, env={"PYTHONPATH": str(installed)}) as demo:
        answer = await (await http.get(f"http://127.0.0.1:{port}/api/search?q=energy")).json()
        page = await (
            await http.get(f"http://127.0.0.1:{port}/?q=agua", headers={"Accept-Language": "es"})
        ).text()
        demo.terminate()
        assert demo.wait(60) == 0
        assert f"http://127.0.0.1:{port}/sqi?wsdl" in demo.log.read_text()

    assert [target["status"] for target in answer["targets"]] == ["answered"] * 6
    assert "Buscar" in page
