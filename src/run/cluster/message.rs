//! What a run and its workers tell each other.
//!
//! A task carries all that it depends on but the [`Brief`], so any worker can do it, and do it again.

use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::reals::Reals;
use crate::backend::{Batch, Chains, Span, State, Tally};
use crate::error::{Error, ErrorKind, Result};
use crate::run::checkpoint::Seat;
use crate::run::moments::Moments;
use crate::store::{SourceKind, Ticket};
use crate::transition::Tuning;

/// What is the same in all tasks of a run. On the wire it follows [`VERSION`].
#[derive(Serialize, Deserialize)]
pub struct Brief {
    pub seed: u64,
    /// As JSON.
    pub settings: String,
    pub threads: Option<usize>,
    /// The kind, the name and the text of the model's files and of its data.
    pub sources: Vec<(SourceKind, String, String)>,
}

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A [`crate::run::engine::Placement`] that need not be open.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    /// For a GPU, each worker takes its own.
    pub seat: Seat,
    pub centre: Option<Vec<f64>>,
    pub host_accept: bool,
}

/// Some of the run's chains, by their numbers in the whole run.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Share {
    pub site: Site,
    pub chains: Range<usize>,
}

#[derive(Serialize, Deserialize)]
pub enum Task {
    /// Answered by an [`Offer`] for this many chains, or for as many as the worker likes.
    Offer(Option<usize>),
    /// Answered by [`Standing`], like the next.
    Load(Share, Chains),
    Restore(Share, State),
    /// Answered by [`Advanced`].
    Advance(Share, State, Tuning, Span),
    /// Answered by [`Standing`] and a [`Receipt`].
    Store(Share, State, Tuning, Span, Box<Order>),
}

/// How a worker would plan a run of its own.
#[derive(Serialize, Deserialize)]
pub struct Offer {
    pub seat: Seat,
    pub chains: usize,
    /// As [`crate::run::checkpoint::Choices::budgets`].
    pub budgets: [f64; 2],
    /// The operations that keep it busy for a second or two.
    pub work: f64,
    pub notes: Vec<String>,
}

/// The chains after a task.
#[derive(Serialize, Deserialize)]
pub struct Standing {
    /// What [`crate::backend::Backend::save`] gives.
    pub saved: State,
    /// What [`crate::backend::Backend::state`] gives, if the site makes that differ.
    pub shown: Option<State>,
}

/// The batch's positions come apart from it.
pub type Advanced = (Standing, Batch, Reals);

/// Where the draws of a task belong in a stored run.
#[derive(Serialize, Deserialize)]
pub struct Order {
    pub ticket: Ticket,
    /// The draws a chain before these.
    pub first: usize,
    /// Empty moments to fill, if the run gathers any.
    pub moments: Option<Moments>,
}

/// What is told of draws that were stored.
#[derive(Serialize, Deserialize)]
pub struct Receipt {
    pub tallies: Vec<Tally>,
    pub moments: Option<Moments>,
    /// The places of the integer series that lack some values.
    pub incomplete: Vec<usize>,
}

/// An [`Error`] on the wire.
#[derive(Serialize, Deserialize)]
enum Fault {
    Input(String),
    Runtime(String),
    Interrupted(String),
}

pub fn encode(message: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(message)
        .map_err(|cause| Error::runtime(format!("cannot write a message for the cluster: {cause}")))
}

/// A message, and the bytes after it.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, &[u8])> {
    postcard::take_from_bytes(bytes).map_err(|cause| {
        Error::runtime(format!(
            "cannot read a message from the cluster ({cause}); install the same manychain on the client and on every worker"
        ))
    })
}

pub fn encode_answer(answer: &impl Serialize) -> Result<Vec<u8>> {
    encode(&Ok::<_, Fault>(answer))
}

pub fn encode_fault(error: &Error) -> Vec<u8> {
    let fault = match error.kind() {
        ErrorKind::Input => Fault::Input,
        ErrorKind::Runtime => Fault::Runtime,
        ErrorKind::Interrupted => Fault::Interrupted,
    };
    encode(&Err::<(), _>(fault(error.to_string()))).expect("a text can be written")
}

pub fn decode_answer<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    decode::<std::result::Result<T, Fault>>(bytes)?.0.map_err(|fault| match fault {
        Fault::Input(message) => Error::input(format!("on a worker: {message}")),
        Fault::Runtime(message) => Error::runtime(format!("on a worker: {message}")),
        Fault::Interrupted(message) => Error::interrupted(message),
    })
}
