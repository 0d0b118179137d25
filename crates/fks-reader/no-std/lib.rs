//! A final artifact with its own panic handler and no allocator. If anything below it linked
//! `std`, there would be two handlers; if anything linked `alloc`, an allocator would be missing.

#![no_std]

use fks_reader::Index;

static INDEX: &[u8] = include_bytes!("../../../fixtures/golden/v1/fixed-u64.fks");

/// Whether the embedded index is sound and has `key`.
#[unsafe(no_mangle)]
pub extern "C" fn embedded_index_has(key: u64) -> bool {
    Index::from_bytes(INDEX).is_ok_and(|index| {
        index.verify().is_ok()
            && index
                .stats()
                .is_ok_and(|stats| stats.keys == index.iter().count() as u64)
            && index.get_many([key]).eq([index.get(key)])
            && index.contains(key)
    })
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
