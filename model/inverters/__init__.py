"""PV systems and storage, their controls, and the laws of their inverters."""
