//! What a format says of a file, in terms that all formats share.

pub mod gathered;
pub mod piece;
pub mod plain_file;
pub mod stated;
