"""Everything that the command writes: the tables, the summary and the folder that holds them."""
