"""What every layer needs: errors, safe files and text, compilation. Imports no other layer."""
