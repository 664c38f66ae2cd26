//! Checks of every special function. Values from mpmath are in `lower/functions/scalar/tests`,
//! and the shaders' values are checked in `backend/conformance`.

mod partials;
mod shaders;
mod variates;
