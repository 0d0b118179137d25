//! Opens indexes and looks keys up.

mod answers;
mod batch;
mod cell;
mod file;
mod index;
mod iter;
mod matrix;
mod opened;
mod reload;
mod results;
mod settings;

pub use index::Index;
pub use reload::Reloader;
