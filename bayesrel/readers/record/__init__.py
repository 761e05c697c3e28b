"""From tables to a history: the roles of columns, layouts, filters, the register, and the ledger."""
