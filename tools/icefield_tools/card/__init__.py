"""Writing an image to an SD card."""
