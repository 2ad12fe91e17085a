"""How decisions are put to an agent: what it is offered, and what it observes."""
