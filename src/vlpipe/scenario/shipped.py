"""Where the files lie that come with the package."""

from vlpipe.common.code import PACKAGE

# A wheel carries a copy. A checkout has the originals.
ORIGINALS = PACKAGE / "project" if (PACKAGE / "project").is_dir() else PACKAGE.parents[1]
