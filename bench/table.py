"""What the rows of the benchmark's table share."""

from typing import NamedTuple

ROUNDS = 5


class Row(NamedTuple):
    measure: str
    target: str
    result: str
    # None for a figure that has no target.
    is_met: bool | None

    def markdown(self) -> str:
        verdict = {True: "yes", False: "**no**", None: ""}[self.is_met]
        return f"| {self.measure} | {self.target} | {self.result} | {verdict} |"
