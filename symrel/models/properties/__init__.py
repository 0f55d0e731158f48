"""The sources of a law's properties: its functions of a point, its moments, entropies and quantiles."""
