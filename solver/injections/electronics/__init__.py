"""Power electronics other than the inverters of PV systems and storage."""
