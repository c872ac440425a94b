"""The CSR and CAY models of Meyers (2019), in which cumulative amounts are lognormal."""
