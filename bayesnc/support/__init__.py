"""What every layer needs: errors, safe files and text, compilation, config fields. Imports no other layer."""
