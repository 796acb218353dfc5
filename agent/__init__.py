"""The Sunwitness daemon and its commands."""
