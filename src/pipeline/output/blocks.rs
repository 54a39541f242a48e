//! Writing one file from many ranks in large blocks, since a parallel file system is slow at small strided writes.
//!
//! A block belongs to the rank that has its first byte. So only the start of a rank's rows in each section travels.

use std::io;

use crate::comm::{Operation, World};
use crate::ground::files::sections::{self, Blocks, Content, Share, Sink, Stretch};

/// A stretch travels after its offset and its length.
type Envelope = [u64; 2];

/// `starts` are this rank's offsets in the file, one a section. The result is this rank's own.
pub fn write(world: &World, share: &dyn Share, starts: &[u64], block_bytes: u64, put: &Sink<'_>) -> io::Result<()> {
    let blocks = Blocks::of_file(world.reduce(sections::end_of(share, starts), Operation::Max), block_bytes);
    let stretches = blocks.cut(share, starts);
    // A block that starts in no rank's rows, as with the header, falls to the first.
    let mut owners = vec![0; blocks.count];
    for stretch in stretches.iter().filter(|stretch| stretch.offset == blocks.start(stretch.block)) {
        owners[stretch.block] = world.rank() as u64;
    }
    world.reduce_each(&mut owners, Operation::Max);

    let (mut kept, mut outgoing) = (Vec::new(), vec![Vec::<u8>::new(); world.size()]);
    for stretch in stretches {
        let owner = owners[stretch.block] as usize;
        if owner == world.rank() {
            kept.push(stretch);
        } else {
            outgoing[owner].extend(bytemuck::bytes_of::<Envelope>(&[stretch.offset, stretch.length()]));
            stretch.append(share, &mut outgoing[owner]);
        }
    }
    let incoming = world.all_to_all(outgoing);
    let mut unread = &incoming[..];
    while let Some((envelope, rest)) = unread.split_at_checked(size_of::<Envelope>()) {
        let [offset, length]: Envelope = bytemuck::pod_read_unaligned(envelope);
        let (bytes, rest) = rest.split_at(length as usize);
        kept.push(Stretch { block: blocks.at(offset), offset, content: Content::Received(bytes) });
        unread = rest;
    }
    sections::write_runs(share, kept, put)
}

#[cfg(test)]
mod tests {
    use std::ops::Range;
    use std::sync::Mutex;

    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Each byte follows from its place in the file.
    struct Numbered {
        starts: Vec<u64>,
        lengths: Vec<u64>,
    }

    fn byte_at(offset: u64) -> u8 {
        (offset % 251) as u8
    }

    impl Share for Numbered {
        fn section_bytes(&self) -> &[u64] {
            &self.lengths
        }

        fn append(&self, section: usize, within: Range<u64>, bytes: &mut Vec<u8>) {
            bytes.extend(within.map(|place| byte_at(self.starts[section] + place)));
        }
    }

    #[test]
    fn every_byte_is_written_once_in_runs_of_at_least_half_a_block() {
        const HEADER: u64 = 30;
        const BLOCK: u64 = 100;
        let mut random = SmallRng::seed_from_u64(26);
        for ranks in [1, 2, 3, 5].repeat(5) {
            let mut shares: Vec<_> = (0..ranks).map(|_| Numbered { starts: Vec::new(), lengths: Vec::new() }).collect();
            let mut end = HEADER;
            for longest in [20, 1, 400, 60, 20] {
                for share in &mut shares {
                    share.starts.push(end);
                    share.lengths.push(random.random_range(0..longest) + u64::from(longest == 60) * 50);
                    end += share.lengths.last().unwrap();
                }
            }
            let writes = Mutex::new(Vec::new());
            crate::comm::threads::run(ranks, |world| {
                let share = &shares[world.rank()];
                let record = |offset, bytes: &[u8]| {
                    writes.lock().unwrap().push((offset, bytes.to_vec()));
                    Ok(())
                };
                write(world, share, &share.starts, BLOCK, &record).unwrap();
            });
            let mut writes = writes.into_inner().unwrap();
            writes.sort();
            assert!(writes.iter().all(|(_, bytes)| bytes.len() as u64 >= BLOCK / 2));
            assert!(writes.iter().all(|(offset, bytes)| bytes[0] == byte_at(*offset)));
            assert!(writes[1..].iter().all(|(offset, _)| offset % BLOCK == 0));
            let written: Vec<u8> = writes.into_iter().flat_map(|(_, bytes)| bytes).collect();
            assert_eq!(written, (HEADER..end).map(byte_at).collect::<Vec<_>>());
        }
    }
}
