//! Work that a worker can be sent, and its answers.

use serde::de::Deserialize;

use crate::fitting::FitJob;
use crate::shape::Shape;

#[derive(serde::Serialize, serde::Deserialize)]
pub enum Task {
    Fit(FitJob),
}

#[derive(serde::Serialize, serde::Deserialize)]
pub enum Answer {
    Shapes(#[serde(with = "crate::plain_bytes")] Vec<Shape>),
}

impl Task {
    pub fn run(&self) -> Answer {
        match self {
            Self::Fit(job) => Answer::Shapes(job.run()),
        }
    }
}

pub fn to_bytes(message: &impl serde::Serialize) -> Result<Vec<u8>, bincode::error::EncodeError> {
    bincode::serde::encode_to_vec(message, bincode::config::standard())
}

pub fn from_bytes<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, bincode::error::DecodeError> {
    Ok(bincode::serde::borrow_decode_from_slice(bytes, bincode::config::standard())?.0)
}
