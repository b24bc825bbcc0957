"""Opens each command's report in headless Chromium, which must be on the PATH.

python tests/browser/test_reports.py target/release/samlc [FOLDER FOR SCREENSHOTS]
"""

import shlex
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from playwright.sync_api import sync_playwright

SAMLC, *SCREENSHOTS = [Path(word).resolve() for word in sys.argv[1:]]
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
# By name: the command, and what the pictures must say.
RUNS = {
    "pctl": ("pctl voter.saml 'P<=0.05 [F<=1000 h hazard]'", ["probability (log scale)", "threshold"]),
    "trade-off": ('pctl retry.prism \'multi(Pmax=? [F "lost"], Pmin=? [F<=3 "lost"])\'', ["Pmax"]),
    "param": ("param two-services.prism 'P=? [F \"served\"]' --at p1=0.9,p2=0.8", ["Influence", "p2"]),
    "confidence": ("confidence web-application.prism 'P>=0.995 [F s=8]'", ["requirement", "99.9%"]),
    "uncertainty": ("uncertainty anti-lock-brakes.saml 'P=? [F \"success\"]'", ["% of the samples", "Convergence"]),
    "optimize": ("optimize crossing-designs.saml", ["risk against cost", "(log scale)"]),
    "designs": ("optimize safety-designs.saml", ["cost"]),
    "sweep": ("sweep crossing-designs.saml risk --const speed_limit=6,radio=dual", ["odometer_error=0.1"]),
    "dcca": ("dcca voter.saml hazard --within 1000h", ["channel_a, channel_b"]),
    "wheel-brake": ("dcca wheel-brake.saml loss_of_braking --within 10h --max-order 2", []),
    "fmea": ("fmea overfill.saml no_trip no_alarm --within 10y --weigh average", []),
    "safety": ("safety overfill.saml no_trip no_alarm --within 10y --weigh average", ["SIL"]),
    "fault-tree": ("safety feedwater.xml hazard --within 1y", []),
}
LAPTOP, PAPER = 1280, 680
# Texts of a picture that leave it, or that run into each other.
MISPLACED = """() => [...document.querySelectorAll("svg")].flatMap((picture) => {
    const frame = picture.getBoundingClientRect();
    const texts = [...picture.querySelectorAll("text")].filter((text) => text.textContent.trim());
    const boxes = texts.map((text) => text.getBoundingClientRect());
    const meet = (a, b) => a !== b && a.left < b.right - 2 && b.left < a.right - 2 && a.top < b.bottom - 2 && b.top < a.bottom - 2;
    const leaves = (box) => box.left < frame.left - 1 || box.right > frame.right + 1 || box.bottom > frame.bottom + 1;
    return texts.filter((_, at) => leaves(boxes[at]) || boxes.some((box) => meet(box, boxes[at]))).map((text) => text.textContent);
})"""
# Names and numbers in tables and in the headline that take more than one line.
BROKEN = """() => [...document.querySelectorAll("td, dd")].flatMap((cell) => {
    const walk = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT), broken = [];
    while (walk.nextNode()) {
        for (const word of walk.currentNode.data.matchAll(/\\d[\\d.]*e-\\d+|[\\w.]+/g)) {
            const range = document.createRange();
            range.setStart(walk.currentNode, word.index);
            range.setEnd(walk.currentNode, word.index + word[0].length);
            if (new Set([...range.getClientRects()].map((box) => Math.round(box.top))).size > 1) broken.push(word[0]);
        }
    }
    return broken;
})"""
# What reaches past the page's right edge, which paper would cut off.
OVERFLOWING = """() => [...document.querySelectorAll("table, pre, svg, dd, p")]
    .filter((part) => part.getBoundingClientRect().right > innerWidth + 1 || part.scrollWidth > part.clientWidth + 1)
    .map((part) => part.textContent.slice(0, 60))"""


class Reports(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        chromium = self.enterContext(sync_playwright()).chromium.launch(executable_path=shutil.which("chromium"))
        self.page, self.requests = chromium.new_page(offline=True), []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("console", lambda message: self.requests.append(message.text))

    def open(self, words):
        outputs = ["--report", self.folder / "r.html", "--plot", self.folder / "p.svg"]
        subprocess.run([SAMLC, *words, *outputs], cwd=EXAMPLES, check=True, capture_output=True)
        self.page.goto((self.folder / "p.svg").as_uri())
        self.assertEqual(self.page.locator("parsererror").count(), 0)
        self.requests.clear()
        self.page.goto((self.folder / "r.html").as_uri())
        self.assertEqual(self.requests, [self.page.url])

    def lay_out(self, media):
        self.page.emulate_media(media=media)
        self.page.set_viewport_size({"width": PAPER if media == "print" else LAPTOP, "height": 900})

    def test_each_page_stands_alone_and_fits_screen_and_paper(self):
        for name, (command, wanted) in RUNS.items():
            with self.subTest(name):
                self.open(shlex.split(command))
                for folder in SCREENSHOTS:
                    self.lay_out("screen")
                    self.page.screenshot(path=folder / f"{name}.png", full_page=True)
                    self.lay_out("print")
                    self.page.pdf(path=folder / f"{name}.pdf", format="A4")
                drawn = " ".join(self.page.locator("svg text").all_text_contents())
                self.assertEqual([words for words in wanted if words not in drawn], [])
                order = rf"(?s)Question.*Answer.*Verdict.*Mission time.*samlc {command.split()[0]} .*[0-9a-f]{{64}}"
                self.assertRegex(self.page.inner_text("body"), order)
                for media in ["print", "screen"]:
                    self.lay_out(media)
                    faults = [self.page.evaluate(check) for check in (MISPLACED, BROKEN, OVERFLOWING)]
                    self.assertEqual(faults, [[], [], []], media)

    def test_a_long_table_is_folded_on_the_screen_and_whole_on_paper(self):
        self.open(shlex.split(RUNS["wheel-brake"][0]))
        rows = self.page.locator("tr").count()
        self.lay_out("screen")
        self.assertLess(self.page.locator("tr:visible").count(), rows / 2)
        self.lay_out("print")
        self.assertEqual(self.page.locator("tr:visible").count(), rows)

    def test_a_point_of_the_front_tells_its_design_under_the_pointer(self):
        self.open(shlex.split(RUNS["optimize"][0]))
        self.page.locator(".tip").first.hover(force=True)
        self.assertRegex(self.page.locator(".tip:hover").text_content(), r"(?s)margin=\d+.*risk = ")

    def test_a_hostile_name_stays_text(self):
        name = "</text></title></pre><img src=x><script>document.title=1</script>"
        (self.folder / "m.saml").write_text(f'{(EXAMPLES / "voter.saml").read_text()}label "{name}" := hazard;')
        self.open(["pctl", self.folder / "m.saml", f'P=? [F<=10 "{name}"]'])
        self.assertEqual(self.page.locator("img, script").count(), 0)
        self.assertIn(name, self.page.locator("dd").first.inner_text())


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
