"""Systems, and what follows from their structure alone."""
