"""A suspension under load: link forces, wheel rates and ride height."""
