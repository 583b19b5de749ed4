"""The page on a touch screen, and what the board's pulses say that the arm does."""

import time
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

from tests.firmware.rigs import DEGREES_PER_MICROSECOND, PINS, RESOLUTION, SERVO_ZEROS
from tests.hostctl.browser import PATIENCE_MILLISECONDS

PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
GRIP_DEGREES_PER_CENT = 0.8
_STILL_FRAMES = 25  # longer than a jog outlives its last repeat


class Phone:
    def __init__(self, context, url, board, clock, stop_server):
        self.board, self._clock, self.stop_server, self.errors = board, clock, stop_server, []
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        context.add_init_script(path=Path(__file__).with_name("stand_ins.js"))
        self.page = context.new_page()
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.goto(url)
        self._devtools = context.new_cdp_session(self.page)
        self.shows("#connection", "Connected")

    def connect_by(self, route):
        self.tap("Disconnect")
        self.page.get_by_role("button", name=route).tap()
        self.shows("#connection", "Connected")

    def shows(self, selector, text):
        self.until(lambda: text in self.page.text_content(selector))

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def slider(self, name):
        return self.page.get_by_role("slider", name=name, exact=True)

    def tap(self, name):
        self.button(name).tap()

    def choose(self, name):
        self.page.get_by_role("radio", name=name).tap()

    def place(self, control, share=0.5):
        """The point at this share of a control's width."""
        expect(control).to_be_enabled()
        box = control.bounding_box()
        return {"x": box["x"] + share * box["width"], "y": box["y"] + box["height"] / 2}

    def touch(self, kind, *points):
        """`kind` is Start, Move, End or Cancel, and `points` has one place for each finger."""
        fingers = [{**point, "id": finger} for finger, point in enumerate(points)]
        self._devtools.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers})

    def hold(self, name):
        """The board keeps real time until the finger lifts, as a jog's repeats race its timeout."""
        self._clock.rate = 1
        self.touch("Start", self.place(self.button(name)))

    def lift(self):
        self.touch("End")
        self._clock.rate = self._clock.QUICK

    def upload(self, text, name="poses.csv"):
        with self.page.expect_file_chooser() as chooser:
            self.tap("Import")
        chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})

    def download(self, button="Export"):
        with self.page.expect_download() as download:
            self.tap(button)
        return Path(download.value.path()).read_text("utf-8")

    def hang_board(self):
        """Between two steps, as the relay's thread is running the chip."""

        def step(received, room):
            del self.board.step
            self.board.hang()
            return self.board.step(received, room)

        self.board.step = step

    def sent(self):
        return self.page.evaluate("wire.sent")

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_MILLISECONDS / 1000
        while not condition():
            assert time.monotonic() < deadline, f"at {self.angles()}, showing {self.page.inner_text('body')}"
            self.page.wait_for_timeout(20)

    def frames(self):
        """Degrees from each joint's zero and the closed gripper, since the last servo woke."""
        widths = [self.board.pulses(pin)[1] for pin in PINS]
        count = min(map(len, widths))
        # The log grows meanwhile, so the columns may be a frame apart.
        microseconds = np.column_stack([column[len(column) - count :] for column in widths]) * 1e6
        return (microseconds - 544) * DEGREES_PER_MICROSECOND - SERVO_ZEROS

    def angles(self):
        frames = self.frames()
        return frames[-1] if len(frames) else np.full(len(PINS), np.nan)

    def reaches(self, angles):
        self.until(lambda: np.abs(self.angles()[: len(angles)] - angles).max() < RESOLUTION)

    def comes_to_rest(self):
        """The angles, once they have held for half a second of the board's time from now on."""
        start = len(self.frames())

        def is_still():
            recent = self.frames()[start:][-_STILL_FRAMES:]
            return len(recent) == _STILL_FRAMES and np.ptp(recent, axis=0).max() < RESOLUTION

        self.until(is_still)
        return self.angles()
