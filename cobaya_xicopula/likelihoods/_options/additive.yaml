# Templates with sampled coefficients, added to the mean of xi. For a constant delta_c^2 on xi+:
# {c_term: {parameters: [delta_c], templates: 1, order: 2}}
additive_terms: null
