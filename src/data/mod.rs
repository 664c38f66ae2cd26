//! Data files to named arrays.
