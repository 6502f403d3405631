# Where the mask coupling is kept: XICOPULA_CACHE, or else the user's cache folder, unless set.
cache_dir: null
# For runs with several surveys: the name given to this survey's theory.
survey: null
# Evaluations per second, until Cobaya has measured it.
speed: 200
