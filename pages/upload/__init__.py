"""The parts of the Data page: files, the roles of their columns, and what is kept."""
