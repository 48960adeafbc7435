"""A real Chromium on local files, and a check of a page's layout as it draws it."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium")

# Lists text that leaves its figure or lies on other text, and anything that needs sideways scrolling.
LAYOUT_FAULTS = """() => {
  const faults = [], root = document.documentElement;
  document.querySelectorAll("details").forEach(part => part.open = true);
  if (root.scrollWidth > root.clientWidth) faults.push("the page is too wide");
  for (const part of document.querySelectorAll(".scroll"))
    if (root.clientWidth > 1000 && part.scrollWidth > part.clientWidth + 1)
      faults.push(`too wide: ${part.textContent.slice(0, 60)}`);
  for (const svg of document.querySelectorAll("svg")) {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll("text")]
      .map(text => [text.textContent, text.getBoundingClientRect()]);
    texts.forEach(([words, a], index) => {
      if (Math.max(frame.left - a.left, a.right - frame.right) > 1 ||
          Math.max(frame.top - a.top, a.bottom - frame.bottom) > 1)
        faults.push(`cut off: ${words}`);
      for (const [others, b] of texts.slice(0, index))
        if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2 &&
            Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2)
          faults.push(`overlap: ${words} / ${others}`);
    });
  }
  return faults;
}"""


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM,
            chromium_sandbox=os.geteuid() != 0,  # Chromium refuses to run its sandbox as root
            args=["--disable-background-networking", "--disable-component-update"],
        )
        try:
            yield browser
        finally:
            browser.close()
