"""Opens each command's report in headless Chromium, which must be on the PATH.

python tests/browser/test_reports.py target/release/samlc [FOLDER FOR SCREENSHOTS]
"""

import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from playwright.sync_api import sync_playwright

SAMLC, *SCREENSHOTS = [Path(word).resolve() for word in sys.argv[1:]]
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
# The arguments, and what the pictures must say.
RUNS = {
    "pctl": (["voter.saml", "P<=0.05 [F<=1000 h hazard]"], ["probability (log scale)", "threshold"]),
    "param": (["two-services.prism", 'P=? [F "served"]', "--at", "p1=0.9,p2=0.8"], ["Influence", "p2"]),
    "confidence": (["web-application.prism", "P>=0.995 [F s=8]"], ["requirement", "99.9%"]),
    "uncertainty": (["anti-lock-brakes.saml", 'P=? [F "success"]'], ["% of the samples", "Convergence"]),
    "optimize": (["crossing-designs.saml"], ["risk (log scale)", "cost"]),
    "sweep": (["crossing-designs.saml", "risk", "--const", "speed_limit=6,radio=dual"], ["odometer_error=0.1"]),
    "dcca": (["voter.saml", "hazard", "--within", "1000h"], ["{channel_a, channel_b}"]),
}
# Texts of a picture that leave it, or that run into each other.
MISPLACED = """() => [...document.querySelectorAll("svg")].flatMap((picture) => {
    const frame = picture.getBoundingClientRect();
    const texts = [...picture.querySelectorAll("text")].filter((text) => text.textContent.trim());
    const boxes = texts.map((text) => text.getBoundingClientRect());
    const meet = (a, b) => a !== b && a.left < b.right - 2 && b.left < a.right - 2 && a.top < b.bottom - 2 && b.top < a.bottom - 2;
    const leaves = (box) => box.left < frame.left - 1 || box.right > frame.right + 1 || box.bottom > frame.bottom + 1;
    return texts.filter((_, at) => leaves(boxes[at]) || boxes.some((box) => meet(box, boxes[at]))).map((text) => text.textContent);
})"""


class Reports(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        chromium = self.enterContext(sync_playwright()).chromium.launch(executable_path=shutil.which("chromium"))
        self.page, self.requests = chromium.new_page(offline=True, viewport={"width": 900, "height": 900}), []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("console", lambda message: self.requests.append(message.text))

    def open(self, command, arguments):
        outputs = ["--report", self.folder / "r.html", "--plot", self.folder / "p.svg"]
        subprocess.run([SAMLC, command, *arguments, *outputs], cwd=EXAMPLES, check=True, capture_output=True)
        self.page.goto((self.folder / "p.svg").as_uri())
        self.assertEqual(self.page.locator("parsererror").count(), 0)
        self.requests.clear()
        self.page.goto((self.folder / "r.html").as_uri())
        self.assertEqual(self.requests, [self.page.url])

    def test_each_page_stands_alone_and_fits_screen_and_paper(self):
        for command, (arguments, wanted) in RUNS.items():
            with self.subTest(command):
                self.open(command, arguments)
                for folder in SCREENSHOTS:
                    self.page.screenshot(path=folder / f"{command}.png", full_page=True)
                drawn = " ".join(self.page.locator("svg text").all_text_contents())
                self.assertEqual([words for words in wanted if words not in drawn], [])
                self.assertRegex(self.page.inner_text("body"), rf"(?s)guarantee.*samlc {command} .*[0-9a-f]{{64}}")
                self.assertEqual(self.page.evaluate(MISPLACED), [])
                for media, width in [("print", 680), ("screen", 900)]:
                    self.page.emulate_media(media=media)
                    self.page.set_viewport_size({"width": width, "height": 900})
                    self.assertLessEqual(self.page.evaluate("document.documentElement.scrollWidth"), width)

    def test_a_point_of_the_front_tells_its_design_under_the_pointer(self):
        self.open("optimize", RUNS["optimize"][0])
        self.page.locator(".tip").first.hover(force=True)
        self.assertRegex(self.page.locator(".tip:hover").text_content(), r"(?s)margin=\d+.*risk = ")

    def test_a_hostile_name_stays_text(self):
        name = "</text></title></pre><img src=x><script>document.title=1</script>"
        (self.folder / "m.saml").write_text(f'{(EXAMPLES / "voter.saml").read_text()}label "{name}" := hazard;')
        self.open("pctl", [self.folder / "m.saml", f'P=? [F<=10 "{name}"]'])
        self.assertEqual(self.page.locator("img, script").count(), 0)
        self.assertIn(name, self.page.locator("pre").first.inner_text())


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
