"""The page that a run ends with. It is made from finished results, and draws nothing itself."""
