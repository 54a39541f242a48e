//! What a `matchmaker_finder` holds, and its searches.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{CString, OsString};

use matchmaker::{
    Arrays, BackendChoice, Column, DeviceLabels, ErrorKind, FindOptions, Finder, FullCatalogue, List, Ranks,
};
use rayon::ThreadPool;

use crate::arrays::{Array, out_of_memory};
use crate::failure::{Failure, OUT_OF_MEMORY, Outcome, Warnings, agreed, invalid};

/// The usual peaks for each particle: of labels or plain halos, of halos with members, and of subhalos.
const PEAK_BYTES: [usize; 3] = [32, 52, 80];
/// For each thread's tables, and for the heap that the C library reserves for it.
const THREAD_BYTES: usize = 72 << 20;

#[derive(Default)]
pub struct Session {
    options: BTreeMap<String, OsString>,
    pub comm: Option<i32>,
    pub stream: usize,
    pub message: CString,
    pub warnings: Warnings,
    pool: Option<ThreadPool>,
    finders: Finders,
    catalogue: Option<FullCatalogue>,
    /// Those that have been handed out.
    columns: HashMap<(usize, String), Column>,
}

/// Each is started when it is first needed, and stays unless its GPU fails.
#[derive(Default)]
struct Finders(Vec<(Site, Finder)>);

#[derive(Clone, Copy, PartialEq)]
enum Site {
    /// By a rank at this place on its node.
    Chosen(BackendChoice, usize),
    Gpu(usize),
}

/// One search's means.
struct Search<'a> {
    ranks: &'a Ranks,
    options: FindOptions,
    finders: &'a mut Finders,
    place: usize,
}

pub enum Labels<'a> {
    OnHost(&'a mut [i64]),
    OnDevice(DeviceLabels),
}

impl Session {
    pub fn set(&mut self, key: &str, value: Option<OsString>) -> Outcome<()> {
        // Other faults may be mended by options that are still to come.
        match FindOptions::new(&[(key, "1")]) {
            Err(error) if error.kind() == ErrorKind::UnknownKey => return Err(error.into()),
            _ => {}
        }
        let key = key.to_lowercase().replace('-', "_");
        match value {
            Some(value) => self.options.insert(key, value),
            None => self.options.remove(&key),
        };
        Ok(())
    }

    /// `given` is this rank's verdict on its arguments, which all must hear of.
    pub fn labels(
        &mut self,
        given: Outcome<(Array, Labels<'_>)>,
        count: usize,
        linking_length: f64,
        box_size: Option<f64>,
        min_members: u64,
    ) -> Outcome<()> {
        self.search(given, |mut search, (positions, mut labels)| {
            let (ranks, is_on_cpu) = (search.ranks, search.options.backend() == BackendChoice::Cpu);
            if let (Some(array), Labels::OnDevice(labels), 1, false) =
                (&positions.on_device, &mut labels, ranks.size(), is_on_cpu)
            {
                return Ok(search.finder(array.gpu())?.labels_on_device(
                    array,
                    linking_length,
                    box_size,
                    min_members,
                    labels,
                )?);
            }
            let rows = agreed(ranks, search.download(&positions))?;
            let finder = search.begin(positions.gpu(), count, PEAK_BYTES[0])?;
            let found = finder.labels_across(ranks, rows.reals(), linking_length, box_size, min_members)?;
            let copied = match labels {
                Labels::OnDevice(mut labels) => labels.copy_from(&found).map_err(Failure::from),
                Labels::OnHost(labels) => {
                    labels.copy_from_slice(&found);
                    Ok(())
                }
            };
            agreed(ranks, copied)
        })
    }

    /// The arrays are the positions, the velocities and the masses, and perhaps the IDs.
    pub fn find_halos(&mut self, given: Outcome<Vec<Array>>, count: usize, redshift: f64) -> Outcome<()> {
        (self.catalogue, self.columns) = Default::default();
        let peak_bytes = PEAK_BYTES[if self.options.contains_key("subhalos") { 2 } else { 1 }];
        let catalogue = self.search(given, |mut search, arrays| {
            let ranks = search.ranks;
            let rows: Vec<_> = agreed(ranks, arrays.iter().map(|array| search.download(array)).collect())?;
            let ids = agreed(ranks, rows.get(3).map(|ids| ids.ids()).transpose())?;
            let (positions, velocities, masses) = (rows[0].reals(), rows[1].reals(), rows[2].reals());
            let (options, ids) = (search.options.clone(), ids.as_deref());
            let finder = search.begin(arrays[0].gpu(), count, peak_bytes)?;
            Ok(finder.find_across(ranks, Arrays { positions, velocities, masses, ids, redshift }, &options)?)
        })?;
        self.catalogue = Some(catalogue);
        Ok(())
    }

    /// With its number of rows.
    pub fn column(&mut self, table: usize, name: &str) -> Outcome<(&Column, usize)> {
        let list = [List::Halos, List::Subhalos, List::Members].get(table).copied();
        let list =
            list.ok_or_else(|| invalid("there is no such table; give MATCHMAKER_HALOS, _SUBHALOS or _MEMBERS"))?;
        let (Some(catalogue), Some(pool)) = (&self.catalogue, &self.pool) else {
            return Err(invalid("there is no catalogue; call matchmaker_find_halos first"));
        };
        let remedy = "find it with the format hdf5 and, for subhalos, that option";
        let rows = catalogue.count(list).ok_or_else(|| invalid(format!("the catalogue has no {list:?}; {remedy}")))?;
        let key = (table, name.to_owned());
        if !self.columns.contains_key(&key) {
            let names = || catalogue.column_names(list).join(", ");
            let column = pool.install(|| catalogue.column(list, name).ok_or_else(names));
            let column =
                column.map_err(|names| invalid(format!("there is no column {name:?}; give one of {names}")))?;
            self.columns.insert(key.clone(), column);
        }
        Ok((&self.columns[&key], rows))
    }

    /// Runs `work` on the finder's threads, while the calling one makes its MPI calls.
    fn search<A: Send, T: Send>(
        &mut self,
        given: Outcome<A>,
        work: impl FnOnce(Search<'_>, A) -> Outcome<T> + Send,
    ) -> Outcome<T> {
        let comm = self.comm;
        let run = |ranks: &Ranks| {
            let (cores, place) = (ranks.cores(), ranks.place_on_node());
            let prepared = given.and_then(|given| {
                let options = self.find_options()?;
                self.start_threads(options.threads().unwrap_or(cores)).map(|()| (given, options))
            });
            let (given, options) = agreed(ranks, prepared)?;
            let finders = &mut self.finders;
            self.pool.as_ref().expect("it has been started").install(|| {
                // They are out of their place meanwhile, so that a panic drops them here.
                let mut taken = std::mem::take(finders);
                let outcome = work(Search { ranks, options, finders: &mut taken, place }, given);
                if !outcome.as_ref().is_err_and(Failure::is_of_device) {
                    *finders = taken;
                }
                outcome
            })
        };
        match comm {
            // SAFETY: whoever set the handle vouched for it.
            #[cfg(feature = "mpi")]
            Some(comm) => unsafe { Ranks::serve_mpi(comm, run) }?,
            _ => run(&Ranks::ALONE),
        }
    }

    fn find_options(&self) -> Outcome<FindOptions> {
        let mut pairs: Vec<_> = self.options.iter().map(|(key, value)| (key.as_str(), value.as_os_str())).collect();
        if cfg!(feature = "hdf5") && !pairs.iter().any(|(key, _)| ["format", "output_format"].contains(key)) {
            pairs.push(("format", "hdf5".as_ref()));
        }
        Ok(FindOptions::new(&pairs)?)
    }

    fn start_threads(&mut self, threads: usize) -> Outcome<()> {
        if self.pool.as_ref().is_none_or(|pool| pool.current_num_threads() != threads) {
            reserve(threads.saturating_mul(THREAD_BYTES), threads)?;
            let warnings = self.warnings.clone();
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).start_handler(move |_| warnings.listen());
            let message = |error| format!("cannot start {threads} threads: {error}; lower `threads`");
            self.pool = Some(pool.build().map_err(|error| Failure { code: OUT_OF_MEMORY, message: message(error) })?);
        }
        Ok(())
    }
}

impl Drop for Session {
    /// Ending a GPU's finder changes the CUDA context of the thread that does it.
    fn drop(&mut self) {
        let finders = std::mem::take(&mut self.finders);
        self.pool.iter().zip([finders]).for_each(|(pool, finders)| pool.install(|| drop(finders)));
    }
}

impl Search<'_> {
    /// That of a GPU, or else the one that the options choose.
    fn finder(&mut self, gpu: Option<usize>) -> Outcome<&mut Finder> {
        let (site, finders) =
            (gpu.map_or(Site::Chosen(self.options.backend(), self.place), Site::Gpu), &mut self.finders.0);
        let serves = |(own, finder): &(Site, Finder)| *own == site || (gpu.is_some() && finder.gpu() == gpu);
        let index = finders.iter().position(serves).unwrap_or(finders.len());
        if index == finders.len() {
            let finder = match site {
                Site::Chosen(choice, place) => Finder::for_place(choice, place),
                Site::Gpu(ordinal) => Finder::on_gpu(ordinal),
            };
            finders.push((site, finder?));
        }
        Ok(&mut finders[index].1)
    }

    fn download<'a>(&mut self, array: &'a Array) -> Outcome<crate::arrays::Rows<'a>> {
        array.rows(array.gpu().map(|gpu| self.finder(Some(gpu))).transpose()?)
    }

    /// The finder for host copies of `count` particles that came from `gpu`, once all the ranks have theirs and the
    /// memory that they are likely to need.
    fn begin(&mut self, gpu: Option<usize>, count: usize, peak_bytes: usize) -> Outcome<&mut Finder> {
        let (ranks, gpu) = (self.ranks, gpu.filter(|_| self.options.backend() != BackendChoice::Cpu));
        let most = count.max(ranks.sum(count as u64) as usize / ranks.size());
        // Twice the peak, since address space is also taken by room that is never touched.
        let finder = self
            .finder(gpu)
            .and_then(|finder| reserve(most.saturating_mul(2 * peak_bytes) + (16 << 20), 2).map(|()| finder));
        agreed(ranks, finder)
    }
}

/// Fails now if the system refuses so many bytes, since Rust ends the process when it does so later. They are asked
/// for in `parts`: without a limit, it holds only each single request against the machine's memory.
fn reserve(bytes: usize, parts: usize) -> Outcome<()> {
    let part = |_| {
        let mut room = Vec::<u8>::new();
        room.try_reserve_exact(bytes / parts).map(|()| room)
    };
    std::hint::black_box((0..parts).map(part).collect::<Result<Vec<_>, _>>())
        .map(drop)
        .map_err(|_| out_of_memory(bytes))
}
