import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_make_names_the_line_that_installs_a_missing_compiler(tmp_path):
    words = "make", "demo", f"VENV={tmp_path / 'venv'}", f"PYTHON={sys.executable}"
    without = os.environ | {"CC": "no-such-compiler"}
    ran = subprocess.run(words, cwd=ROOT, env=without, capture_output=True, text=True)
    assert ran.returncode and not (tmp_path / "venv").exists()
    assert "needs a C compiler. Run: " in ran.stderr and "Traceback" not in ran.stderr
    subprocess.run([sys.executable, ROOT / "recipes" / "_common" / "prerequisites.py"], check=True)
