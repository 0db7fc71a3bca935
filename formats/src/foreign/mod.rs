//! Other programs' octrees, read where they lie: COPC, EPT, Potree, and catalogues of COPC files.
//!
//! [`find`] reads a dataset's first file. From what it finds, a build takes the nodes of a [`Stored`] octree, and
//! everyone else makes a [`Description`]. That is plain data, as a site's manifest is, and gives a
//! [`Dataset`](clod_core::dataset::Dataset) to the viewer, its workers and queries alike.

mod catalogue;
mod copc;
mod dataset;
mod description;
mod ept;
mod fetch;
mod find;
mod json;
mod key;
mod laz_node;
mod members;
mod octree;
mod open;
mod packing;
mod page;
mod points;
mod potree1;
mod potree2;
mod ranked;
mod ranking;
mod sample;
mod stored;
#[cfg(test)]
mod tests;

pub use self::catalogue::{Item, Listing};
pub use self::copc::NotCopc;
pub use self::dataset::dataset_in;
pub use self::description::Description;
pub use self::find::{Found, Recorder, find};
pub use self::octree::Entry;
pub use self::open::describe;
pub use self::page::Boxes;
pub use self::ranked::Ranker;
pub use self::stored::Stored;
