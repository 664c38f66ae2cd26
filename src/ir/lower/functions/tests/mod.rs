//! Tests of the container functions and the transforms, through Stan text.

mod edges;
mod manual;
mod support;
mod transforms;
mod values;
