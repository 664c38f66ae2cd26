//! Estimates and diagnostics from draws.
