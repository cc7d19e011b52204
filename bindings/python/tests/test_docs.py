import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def test_the_examples_of_the_manual_run(tmp_path):
    pages = [HERE / "../../../docs/python.md", HERE / "../DESCRIPTION.md"]
    examples = [code for page in pages for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.S)]
    assert len(examples) > 4
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", "\n".join(examples)], cwd=tmp_path, check=True
    )
