//! Opens indexes and looks keys up.

mod answers;
mod batch;
mod cell;
mod file;
mod handle;
mod index;
mod iter;
mod reload;
mod results;
mod settings;

pub use index::Index;
pub use reload::Reloader;
