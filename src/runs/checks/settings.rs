//! The settings that our catalogues were found with, which must agree for their halos to be comparable.

use crate::Result;
use crate::catalogue::COUNTS_ATTRIBUTE;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::runs::catalogue::Level;
use crate::runs::source::Source;

/// Allows for a length that was typed with four digits.
const TOLERANCE: f64 = 1e-3;

/// A setting in which two catalogues differ.
pub struct Difference {
    flag: &'static str,
    /// Names both files, the flag and the values.
    pub description: String,
}

/// One warning for each setting that differs. Different runs, unlike outputs of one, may well have other types.
pub fn warn_of_differences(sources: &[Source], level: Level, is_one_run: bool) -> Result<()> {
    let own: Vec<&Source> = sources.iter().filter(|source| source.layout.is_ours()).collect();
    let mut named = Vec::new();
    for pair in own.windows(2) {
        for Difference { flag, description } in differences(pair[0], pair[1], level, is_one_run)? {
            if !named.contains(&flag) {
                log::warn!("{description}; halos that only one of them can have get no link, so find all alike");
                named.push(flag);
            }
        }
    }
    Ok(())
}

pub fn differences(a: &Source, b: &Source, level: Level, is_one_run: bool) -> Result<Vec<Difference>> {
    let files = [a.header()?, b.header()?];
    let numbers = |name: &str| -> Result<Option<String>> {
        let values = files[0].scalar::<f64>("Header", name)?.zip(files[1].scalar::<f64>("Header", name)?);
        let differing = values.filter(|(a, b)| (a - b).abs() > TOLERANCE * a.abs());
        Ok(differing.map(|(a, b)| format!("{} and {}", a as f32, b as f32)))
    };
    let mut found = vec![("--np-min", numbers("MinGroupLen")?)];
    // Either may vary while the other is what was set: with the resolution, or with the particles in a region.
    let linking = numbers("LinkingParameter")?.zip(numbers("LinkingLength")?);
    found.push(("--b-fof or --linking-length", linking.map(|(b, length)| format!("b = {b}, or {length} Mpc/h"))));
    if level == Level::Subhalos {
        found.push(("--density-neighbours", numbers("DensityNeighbours")?));
        found.push(("--link-neighbours", numbers("LinkNeighbours")?));
    }
    if is_one_run {
        found.push(("--types", types(&files, "LinkedTypes")?));
        found.push(("--attach", types(&files, "AttachedTypes")?));
    }
    let names = format!("{} and {}", a.path().display(), b.path().display());
    let describe = |(flag, values): (&'static str, Option<String>)| {
        Some(Difference { flag, description: format!("{names} were found with different {flag}: {}", values?) })
    };
    Ok(found.into_iter().filter_map(describe).collect())
}

/// The two lists, if they differ in a type that both snapshots have. There are no stars to attach until they form.
fn types(files: &[Hdf5File; 2], name: &str) -> Result<Option<String>> {
    let [a, b] = files.each_ref().map(|file| file.attribute::<usize>("Header", name));
    let Some((a, b)) = a?.zip(b?) else { return Ok(None) };
    let [counts_a, counts_b] = files.each_ref().map(|file| file.attribute::<u64>("Header", COUNTS_ATTRIBUTE));
    let counts = counts_a?.unwrap_or_default().into_iter().zip(counts_b?.unwrap_or_default());
    let differs =
        counts.enumerate().any(|(kind, (in_a, in_b))| in_a.min(in_b) > 0 && a.contains(&kind) != b.contains(&kind));
    Ok(differs.then(|| format!("types {a:?} and {b:?}")))
}
