"""The layouts: from hardpoints in ISO axes to an ordinary Mechanism."""
