//! Any bytes as a parameter file, in either syntax, give a one-line error or parameters that are in range.
#![no_main]

use clap::Parser;
use matchmaker_fuzz::params::Flags;
use matchmaker_fuzz::saved;

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    flags: Flags,
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for name in ["params.toml", "params.ini"] {
        let file = saved(name, bytes);
        // The flag keeps the run from looking at whichever folder the file names.
        let arguments = Arguments::parse_from(["matchmaker", file.to_str().unwrap(), "--snapshot", "snap"]);
        match arguments.flags.read_file().and_then(|file| arguments.flags.resolve(file.as_ref())) {
            Ok(parameters) => {
                assert!(
                    parameters.halos.b_fof > 0.0
                        && parameters.halos.np_min >= 2
                        && parameters.running.threads != Some(0)
                );
                assert!(parameters.halos.linking_length.is_none_or(|length| length > 0.0 && length.is_finite()));
                assert!(!parameters.halos.types.is_empty() && parameters.halos.types.is_sorted());
                assert!(parameters.halos.attach.iter().all(|kind| *kind < 7 && !parameters.halos.types.contains(kind)));
            }
            Err(error) => assert_eq!(error.to_string().lines().count(), 1),
        }
    }
});
