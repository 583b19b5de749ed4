"""What a client's line would do to the arm, and the refusals that the hub gives in the board's place."""

import re

from hostctl._sim import lib

STOP_BYTES = {chr(lib.BYTE_STOP): False, chr(lib.BYTE_INTERRUPT): False, chr(lib.BYTE_EMERGENCY): True}
STOP_LINES = {"stop": False, "estop": True}  # both give whether the stop is an emergency

STOPPED = f"err {lib.CODE_STOPPED} stopped"
UNKNOWN = f"err {lib.CODE_COMMAND} unknown command"
BUSY = f"err {lib.CODE_BUSY} busy"
NOT_DRIVING = f"{BUSY}: another client is driving"
STREAMING = f"{BUSY}: the arm is following a trajectory"
NO_LINK = f"{BUSY}: the link to the board is down"
DAMAGED = f"err {lib.CODE_DAMAGED} damaged line"
NO_TEXT = f"err {lib.CODE_UNSUPPORTED} not on this arm"

_QUESTION = re.compile(r"pos|info|list|help|get \d+")
# The board acts on the stock app's sliders without waiting for a line's end, and gives no reply.
_SLIDER = re.compile(r"s[s\d]")


def normalised(line: str) -> str:
    """Lower case also keeps the board from taking a line for one of the stock app's buttons."""
    return " ".join(line.lower().replace(",", " ").split())


def refusal(line: str) -> str | None:
    """The reply to a line that must not reach the board."""
    if len(line) > lib.PROTOCOL_LINE_BYTES or not re.fullmatch(r"[\t -~]*", line):
        return DAMAGED
    return UNKNOWN if _SLIDER.match(normalised(line)) or not normalised(line) else None


def is_question(line: str) -> bool:
    return bool(_QUESTION.fullmatch(line))


def jogs(line: str) -> bool:
    """Whether it starts or repeats a jog."""
    return bool(re.fullmatch(r"jog \w+ [-+]?0*[1-9]\S*", line))


def drives(line: str) -> bool:
    """All but the lines known to be harmless, so that a command added to the firmware is guarded too."""
    return not (is_question(line) or line in STOP_LINES)


def ends_reply(line: str) -> bool:
    return line.partition(" ")[0] in ("ok", "err")
