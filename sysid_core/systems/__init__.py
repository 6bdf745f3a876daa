"""Models, controllers, records and exact simulation."""
