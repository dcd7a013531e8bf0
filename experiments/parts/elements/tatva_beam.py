"""The notched beam in tatva. Its code stands once, in the tutorial, where a reader needs it."""

import re
from pathlib import Path
from types import ModuleType

TUTORIAL = Path(__file__).parents[3] / "docs" / "tutorials" / "beam-gradients.md"
FIRST_EXAMPLE = "\n## A made-up test\n"


def load() -> ModuleType:
    """What the tutorial defines before its first example."""
    text = TUTORIAL.read_text(encoding="utf-8")
    module = ModuleType("beam_tutorial")
    for block in re.finditer(r"^```python\n(.*?)^```", text[: text.index(FIRST_EXAMPLE)], re.MULTILINE | re.DOTALL):
        # Blank lines keep the page's line numbers in a traceback.
        code = "\n" * text.count("\n", 0, block.start(1)) + block[1]
        exec(compile(code, str(TUTORIAL), "exec"), vars(module))
    return module
