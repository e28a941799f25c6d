"""HTML as a browser's parser takes it."""

from html.parser import HTMLParser

HOSTILE = "</title></td><script>alert('x')</script><b id=\"x\">&amp; `$a_$` 東京"


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, [name for name, _ in attributes]))

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        self.text += " | " * (tag in ("td", "th"))
