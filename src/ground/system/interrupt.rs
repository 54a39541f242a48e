//! Lets a caller stop a long job from another thread.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::{Error, ErrorKind, Result};

thread_local! {
    static WATCHED: RefCell<Option<Interrupt>> = const { RefCell::new(None) };
}

/// A request to stop, which its clones share.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Makes the watched work return an error at its next step. It leaves no file half written.
    pub fn raise(&self) {
        self.0.store(true, Relaxed);
    }

    /// Runs `work`, in which this crate's calls on the present thread heed [`Interrupt::raise`].
    pub fn watch<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Interrupt>);
        impl Drop for Restore {
            fn drop(&mut self) {
                WATCHED.set(self.0.take());
            }
        }
        let _outer = Restore(WATCHED.replace(Some(self.clone())));
        work()
    }
}

/// Fails if the thread's work has been interrupted. The command line watches for none, so ranks need not agree on it.
pub fn check() -> Result<()> {
    if WATCHED.with_borrow(|watched| watched.as_ref().is_some_and(|interrupt| interrupt.0.load(Relaxed))) {
        return Err(Error::new("the work was interrupted", "start it again").of_kind(ErrorKind::Interrupted));
    }
    Ok(())
}

#[test]
fn only_watched_work_is_stopped() {
    let interrupt = Interrupt::default();
    assert!(interrupt.watch(check).is_ok());
    interrupt.raise();
    assert!(interrupt.watch(check).is_err());
    assert!(check().is_ok());
}
