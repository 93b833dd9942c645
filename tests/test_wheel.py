import subprocess
import sys
import zipfile
from pathlib import Path

from tests.support.paths import ROOT


def test_the_wheel_has_what_init_the_pages_and_the_bundled_cases_need(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "unpacked")
    script = "import sys; sys.path.insert(0, 'unpacked'); from scheduler.cli import app; "
    script += "assert 'unpacked' in app.__file__; app.main()"
    for arguments in (["init"], ["fleet", "load", "day-10"]):
        out = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)
    assert "version 1: 10 units" in out
    for folder in ("static", "templates"):
        own = Path("scheduler/web/pages", folder)
        shipped, written = (
            {path.relative_to(root) for path in (root / own).rglob("*")}
            for root in (tmp_path / "unpacked", ROOT)
        )
        assert shipped == written != set()
