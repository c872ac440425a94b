"""Joint claims: the bivariate gamma mixture of experts of Hu, Murphy and O'Hagan (2019)."""
