# Importance nested sampling with the nautilus library (Lange 2023). It writes a weighted chain,
# and the evidence as PREFIX.logZ. It needs no starting point, proposal or burn-in.

# Stop at this many effective samples. ln Z is then known to about 1 / sqrt(n_eff).
# Raise it and resume to add samples to a finished run.
n_eff: 2000
# Live points. More of them find small separate peaks more surely, and the search takes longer.
# By default there are 25 for each sampled parameter, and at least 300.
n_live: null
# The search for the posterior ends once the live points hold less than this share of the evidence.
f_live: 0.2
# The neural networks that draw each boundary. More of them save evaluations but take time of their
# own. By default there is one for each 7 sampled parameters. Use at least 4 if an evaluation takes
# a tenth of a second or more.
n_networks: null
# Further arguments of nautilus.Sampler, such as enlarge_per_dim or neural_network_kwargs.
nautilus_options: null
# Spare the joint density where it cannot change the result: in the search, if the covariance is
# anchored, and where the plain chi-square is 300 above that of the best point. Such points have
# no weight, which is checked at the end.
screen_far_points: true
# Stop after this many evaluations in all. The run can be resumed with a higher limit.
max_evaluations: .inf
# The longest time between two checkpoints, in seconds.
checkpoint_seconds: 60
# An integer makes the run repeatable.
seed: null
# Tells GetDist that the rows are weighted draws, and not a Markov chain. Leave it as it is.
sampler_type: nested
