"""The loops that join the other packages: analysis and calibration."""
