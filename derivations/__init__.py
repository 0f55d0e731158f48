"""Five papers, derived and audited with symrel's public interface. `python -m derivations` writes generated/."""

PAPERS = ("eryilmaz", "ksir_bouhadjar", "gokdere", "ozler_gurler", "bakry_mokhlis")
