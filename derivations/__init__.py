"""Five papers, each an audit file and a script for what a file cannot say; and the script of a typical paper.

`python -m derivations` writes generated/.
"""

PAPERS = ("eryilmaz", "ksir_bouhadjar", "gokdere", "ozler_gurler", "bakry_mokhlis")
