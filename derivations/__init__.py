"""Five papers, each an audit file and a script for what a file cannot say.

`python -m derivations` writes generated/.
"""

PAPERS = ("eryilmaz", "ksir_bouhadjar", "gokdere", "ozler_gurler", "bakry_mokhlis")
