"""From a record to answers: every step that it allows, and the reason for each that it does not."""
