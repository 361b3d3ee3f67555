"""Small tools that know nothing of sensor networks. They are internal."""
