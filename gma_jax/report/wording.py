"""Messages that were written for the terminal, in words for a reader who never runs the program.

A fit stores its warnings as plain text, so they are reworded by patterns. The patterns must also match the wording of
earlier releases, whose fits can still be reported.
"""

import re

_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z0-9-]*)")
_PYTHON = re.compile(
    r"\bgma_jax\b(?:\.\w+)*|\bgma\.(?!csv|txt|xls|ods|ags|dat|json)[a-z_]+|\b\w+\(\)|\b(?:read|failure)_\w+\b(?!\.\w)"
)
_COMMAND = re.compile(r"\bgma (?:calibrate|material|report|export|assess|envelope|path|suggest|info|train|learn)\b")
# A full stop within quotes, as in a column's name, ends no sentence.
_SENTENCE = re.compile(r"""(?:(?<!\w)'[^']*'(?!\w)|(?<!\w)"[^"]*"(?!\w)|[^.]|\.(?!\s+(?:[A-Z]|--|gma)|$))+\.?""")
_REWORDED = {
    r"because of --where ": "because the rows were chosen by ",
    r"--sheet names another": "another sheet was chosen",
    r"--columns does not (?:name|give) it": "it was not chosen",
    r"--columns angle=": "an angle of ",
    r",? which --[\w-]+ (?:gives|must say)|[.;,]? --decimal settles that|, or use --material concrete or rock": "",
    r"Check for a typing error, and correct or remove (it|them)\.": r"The laboratory's record of \1 should be checked.",
    r" Check the sign(?: and the columns|, the columns and the kind of material)\.": "",
    r"Add (a test in \w+|such a test|confined tests|tests at those stress ratios)\.": r"We recommend \1.",
    r"the prior for ": "what is usual for ",
    r"The sampler's chains agree poorly \(.*?\)": "The statistical sampling did not settle well",
    r"The (?:neural )?operator follows the simulator only to": "The approximation behind the intervals is good only to",
    r"are the simulator's": "are not affected",
    r"At order \d+, some strengths differ from a finer (?:quadrature )?rule's": (
        "Some strengths change in a finer computation"
    ),
    r" Check those that matter with a higher order\.": "",
    r"Order \d+ has no finer (?:quadrature )?rule to be compared with": (
        "The computation could not be compared with a finer one"
    ),
    r"At a bound: (.*?)\. There the bound, not the data, sets": r"The model's \1 reached a limit, which sets",
    r"This is the paper's projected Adam.*?fitted\.": "This fit was made by a research method, not by the usual one.",
    r"Cross-validation has no result: .*": "The check against tests that were left out of the fit gave no result.",
}


def has_hint(text: str) -> bool:
    """Whether it names an option, a command or something in Python."""
    return any(pattern.search(text) for pattern in (_FLAG, _PYTHON, _COMMAND))


def plain(message: str) -> str:
    """The first sentence is the finding and always stays. A later one that tells what to type is left out."""
    for pattern, replacement in _REWORDED.items():
        message = re.sub(pattern, replacement, message)
    finding, *others = _SENTENCE.findall(message) or [message]
    finding = _FLAG.sub(lambda found: f"the setting “{found[1].replace('-', ' ')}”", finding)
    finding = _COMMAND.sub("the program", _PYTHON.sub("the program", finding))
    return "".join([finding, *(sentence for sentence in others if not has_hint(sentence))])
