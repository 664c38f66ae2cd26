//! Checks of every special function. Values from mpmath are in `lower/functions/scalar/tests`.

mod device;
mod partials;
mod points;
mod shaders;
mod variates;
