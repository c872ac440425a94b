"""Tables and specifications in; fits and workbooks out."""
