"""A remanufacturing job shop with alternative routings, as a Gymnasium environment."""
