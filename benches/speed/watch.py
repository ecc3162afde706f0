"""Opens each link that it reads, and prints how many frames the page before has fetched."""

import sys

from browser import open_browser

FRAMES = """
    const isFrame = (entry) => entry.responseStatus === 200 && entry.name.endsWith("orders");
    return performance.getEntries().filter(isFrame).length;
"""

with open_browser() as browser:
    for link in sys.stdin:
        frames = browser.execute_script(FRAMES)
        browser.get(link.strip())
        print(frames, flush=True)
