"""What a record's columns, codes and rows mean, and what the user may say of that."""
