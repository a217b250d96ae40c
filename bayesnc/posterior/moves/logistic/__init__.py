"""The moves that work on the logistic likelihood itself, with the Pólya-Gamma variables integrated out."""
