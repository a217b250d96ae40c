"""The likelihoods. To the moves, each is a normal one: for a working response, with weights on the rows."""
