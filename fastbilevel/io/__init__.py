"""Reading: logs, and the cells, configuration and discounts files that go with them."""
