"""Stand-ins for the packages through which programs drive OpenDSS, over the calls of `direct`."""
