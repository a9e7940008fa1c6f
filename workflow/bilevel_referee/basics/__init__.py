"""What every stage needs: errors, text, files, fingerprints and processes."""
