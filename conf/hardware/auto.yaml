device: auto  # a GPU only for a model that is faster there
backend: auto  # compiled on a CPU, torch on a GPU
threads: null  # By default every core, or this worker's share of them.
