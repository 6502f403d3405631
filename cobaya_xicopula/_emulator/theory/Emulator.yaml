# Stands in for a Boltzmann code. `xicopula emulate` trains it and writes this block.

# The trained emulator.
file: null
# The blocks of the theories that it was trained on. They still run at points outside the trained
# region. After a change here, train again.
replaces: null
# Evaluations per second, until Cobaya has measured it.
speed: 2000
# A point that the Boltzmann code refuses is rejected. Any other error is a fault, so it stops the run.
stop_at_error: true
