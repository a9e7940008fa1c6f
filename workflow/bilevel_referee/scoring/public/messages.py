"""Messages are published by their kind, since their text may quote a user's program or file.

A kind is a sentence of ours. Its pattern finds it in a message, and nothing of the message is kept.
"""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Kinds:
    """`patterns` go by their sentence. `other` is for a message that has none of them."""

    patterns: dict[str, str]
    other: str

    def __call__(self, message: str) -> str:
        """The message's kinds. A message that is public already stays as it is."""
        if not message:
            return ""
        found = (k for k, p in self.patterns.items() if k in message or re.search(p, message))
        return "; ".join(found) or self.other


_STOPS = {
    "passed its time limit": "timed out|time limit",
    "was killed by a signal": "was killed by signal",
    "exited with an error": "exited with status",
    "raised an exception": r"(Error|Exception)\b",
}
FAILURE = Kinds(
    {
        **_STOPS,
        "there is no log": "has no (run|rows)",
        "wrote a log that cannot be read": "its log cannot be (read|used)",
        "made no claim": "never called `claim`|neither sent a `claim`|on no point",
        "spent its lower evaluations in the first solve": "ran out in the first solve",
        "sent a request that is not valid": "the program sent '",
    },
    "stopped early",
)
ACCIDENT = Kinds(_STOPS, "gave no value")
WARNING = Kinds(
    {
        "rows are past the budget": "past the budget",
        "lines of its log are no claims": r"\blines? \d.* left out",
        "its counts are implausible": "[Cc]ounts must be|be cumulative|probably swapped|had served",
        "its lower effort is not counted": "n_ll is 0 in every row",
        "its own F or f disagrees with the problem": "disagrees with the problem|signs flipped",
        "its answer is infeasible": r"its answer, row \d+, is infeasible",
        "it names no answer, and corrects its best row": "it names no answer",
        "some rows are infeasible": "rows are infeasible",
        "its lower method failed in some solves": r"in \d+ of \d+ solves",
        "it may have seen other noise than the rest": "(the|study's) noise",
        "its log is read in the shifted variables": "shifted variables",
    },
    "another warning",
)
NOTE = Kinds(
    {
        "a referee failed": r"\S failed: ",
        "evaluations crashed or timed out": "crashed or timed out",
        "a referee reached a limit": r"(time|node|memory|solution|restart) limit|limit on ",
        "a referee found no point that meets g": "no point that meets g|fails at the start",
        "a referee never left its start": "never left its start",
        "a referee cannot search among whole values": "among whole values",
        "f has several wells": "several wells",
        "f may have a kink": "as at a kink",
        "a referee gave no certificate": "no certificate|its bound|SCIP",
        "a search fell short, and found nothing better from the claim": "fell short of the claim",
        "the gap is within rounding": "within (the )?rounding",
        "a variable is not whole": "must be whole",
        "there is no mean": "no mean",
        "a referee did not get as far as the claim": "as far as the claim",
    },
    "another note",
)
REASON = Kinds(
    {
        "x0 is outside its bounds": "outside its bounds",
        "every referee fails or is stuck at x0": "every referee fails",
        "the panel finds no y that meets g at x0": "no y that meets g",
        "x0 breaks G": "breaks G",
        "F fails at x0": "F fails",
        "F seems a penalty at x0": "seems a penalty",
    },
    "x0 does not serve",
)
