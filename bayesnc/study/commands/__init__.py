"""What each command does, across the layers below. The command line only parses and prints."""
