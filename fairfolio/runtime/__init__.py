"""Workers, the cluster, threads, progress and Ctrl-C."""
