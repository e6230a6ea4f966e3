"""Select the inputs that matter, and optimise them by EGO (thesis chapter 6)."""
