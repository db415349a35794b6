"""`raes export`: a trading day from the stored log, as tables."""
