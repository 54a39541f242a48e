//! What stays on the device from one step to the next, for as long as its owner lives and there is room.

use std::any::Any;
use std::sync::{Arc, Weak};

struct Entry {
    owner: Weak<()>,
    kind: &'static str,
    value: Arc<dyn Any + Send + Sync>,
}

/// The least recently used comes first.
#[derive(Default)]
pub struct Kept(Vec<Entry>);

impl Kept {
    pub fn get<T: Any + Send + Sync>(&mut self, owner: &Arc<()>, kind: &str) -> Option<Arc<T>> {
        let index = self.0.iter().position(|entry| entry.owner.as_ptr() == Arc::as_ptr(owner) && entry.kind == kind)?;
        self.0[index..].rotate_left(1);
        self.0.last()?.value.clone().downcast().ok()
    }

    pub fn put<T: Any + Send + Sync>(&mut self, owner: &Arc<()>, kind: &'static str, value: Arc<T>) {
        self.0.push(Entry { owner: Arc::downgrade(owner), kind, value });
    }

    pub fn forget(&mut self, owner: &Arc<()>, kind: &str) {
        self.0.retain(|entry| entry.owner.as_ptr() != Arc::as_ptr(owner) || entry.kind != kind);
    }

    pub fn forget_orphans(&mut self) {
        self.0.retain(|entry| entry.owner.strong_count() > 0);
    }

    /// Whether there was an entry that is not in use.
    pub fn forget_oldest(&mut self) -> bool {
        let idle = self.0.iter().position(|entry| Arc::strong_count(&entry.value) == 1);
        idle.map(|index| self.0.remove(index)).is_some()
    }
}
