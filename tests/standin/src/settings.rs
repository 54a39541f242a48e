//! The `STANDIN_*` settings. They come from the environment, unless the calling thread has set its own.

use std::cell::RefCell;
use std::collections::HashMap;
use std::str::FromStr;

use crate::fault::{Code, Result};

thread_local! {
    static OWN: RefCell<HashMap<String, String>> = RefCell::default();
}

pub fn set(name: String, value: String) {
    OWN.with_borrow_mut(|own| own.insert(name, value));
}

pub fn get<T: FromStr>(name: &str) -> Result<Option<T>> {
    let text = OWN.with_borrow(|own| own.get(name).cloned()).or_else(|| std::env::var(name).ok());
    text.map(|text| text.parse().map_err(|_| Code::Unknown.because(format!("{name} cannot be `{text}`")))).transpose()
}

pub fn device_count() -> Result<i32> {
    Ok(get("STANDIN_DEVICES")?.unwrap_or(1))
}

pub fn has_pools() -> Result<bool> {
    Ok(get("STANDIN_POOLS")?.unwrap_or(true))
}

pub fn memory() -> Result<usize> {
    Ok(get("STANDIN_MEMORY")?.unwrap_or(2 << 30))
}
