//! `manychain check`

use super::common::{ModelFlags, one_of, print, say_note};
use crate::error::Result;
use crate::run::{Listing, check};

const LISTINGS: &[(&str, Listing)] =
    &[("ast", Listing::Ast), ("ir", Listing::Ir), ("wgsl", Listing::Wgsl)];

#[derive(clap::Args)]
pub struct Flags {
    #[command(flatten)]
    model: ModelFlags,
    /// Print a stage of the compiler
    #[arg(long, value_name = "STAGE", value_parser = one_of(LISTINGS))]
    emit: Option<Listing>,
}

pub fn run(flags: Flags) -> Result<()> {
    let (text, notes) = check(&flags.model.open()?, flags.emit)?;
    notes.iter().for_each(say_note);
    print(text)
}
