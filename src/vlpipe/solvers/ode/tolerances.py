"""The errors that every method allows itself."""

RELATIVE_ERROR = 1e-10
NEGLIGIBLE = 1e-30  # of all mass, or of the largest load
NEGLIGIBLE_TIME = 1e-15  # spent by all people together
RESCALE = 1e-10  # once loads have fallen this far, what is negligible is set anew
