"""An experience study: from a scheme's records of lives and deaths to the basis that they support."""
