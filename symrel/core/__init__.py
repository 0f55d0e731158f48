"""What every other part needs: errors, limits, exact values and domains."""
