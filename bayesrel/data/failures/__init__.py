"""Records of failures: logs, and tables of lives and of counts."""
