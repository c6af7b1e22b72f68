"""The matrix equations behind the Gramians, the H2 norm and B-IRKA."""
