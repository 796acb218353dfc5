"""The stage before the models, which asks whether the readings can be true."""
