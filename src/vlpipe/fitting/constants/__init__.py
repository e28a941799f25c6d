"""Constants with priors, by Laplace's approximation, which Markov chains then correct.

Constants are handled as *scores*: standard normal numbers whose quantiles are those of the priors.
"""
