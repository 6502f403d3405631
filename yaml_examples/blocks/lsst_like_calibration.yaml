# The errors of each source bin's mean redshift and shear calibration.
dz_1: {prior: {dist: norm, loc: 0, scale: 0.004}}
dz_2: {prior: {dist: norm, loc: 0, scale: 0.004}}
dz_3: {prior: {dist: norm, loc: 0, scale: 0.004}}
dz_4: {prior: {dist: norm, loc: 0, scale: 0.004}}
dz_5: {prior: {dist: norm, loc: 0, scale: 0.004}}
m_1: {prior: {dist: norm, loc: 0, scale: 0.01}}
m_2: {prior: {dist: norm, loc: 0, scale: 0.01}}
m_3: {prior: {dist: norm, loc: 0, scale: 0.01}}
m_4: {prior: {dist: norm, loc: 0, scale: 0.01}}
m_5: {prior: {dist: norm, loc: 0, scale: 0.01}}
