//! Tells the code which kind of interpreter it is compiled for: `src/read/cell.rs` needs the GIL.

fn main() {
    pyo3_build_config::use_pyo3_cfgs();
}
