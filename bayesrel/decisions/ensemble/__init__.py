"""What is believed about the equipment, and how its systems stand today."""
