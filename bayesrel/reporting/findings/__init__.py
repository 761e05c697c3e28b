"""What results mean, in plain words. A result's `findings` come from here."""
