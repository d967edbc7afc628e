"""One definition for each behavioural model: parameters, equations, slopes and simulation."""
