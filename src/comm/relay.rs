//! Lets any thread use a transport whose calls one thread must make, as those of a caller's MPI.

use std::panic::resume_unwind;
use std::sync::mpsc::{Sender, channel};

use super::transport::{Operation, Transport};

/// What the serving thread holds: the transport that it was given, and those made from it.
type Transports = Vec<Option<Box<dyn Transport>>>;
type Job<'a> = Box<dyn FnOnce(&mut Transports) + Send + 'a>;

/// A transport that has the serving thread make each of its calls.
#[derive(Clone)]
pub struct Relay {
    jobs: Sender<Option<Job<'static>>>,
    /// Among the [`Transports`].
    place: usize,
    rank: usize,
    size: usize,
}

/// Runs `work` on another thread, while this one makes the transport's calls. If that thread cannot be started, this
/// one runs `give_up`.
pub fn serve<T: Send>(
    transport: Box<dyn Transport>,
    work: impl FnOnce(&Relay) -> T + Send,
    give_up: impl FnOnce(Box<dyn Transport>, std::io::Error) -> T,
) -> T {
    /// Ends the service, also if the work panics.
    struct Client(Relay);
    impl Drop for Client {
        fn drop(&mut self) {
            drop(self.0.jobs.send(None));
        }
    }

    let (jobs, queue) = channel();
    let client = Client(Relay { jobs, place: 0, rank: transport.rank(), size: transport.size() });
    std::thread::scope(move |scope| {
        // Owned here, so that a transport which panics leaves no client waiting for its answer.
        let queue = queue;
        let work = move || {
            let client = client;
            work(&client.0)
        };
        match std::thread::Builder::new().spawn_scoped(scope, work) {
            Ok(thread) => {
                let mut transports = vec![Some(transport)];
                queue.iter().map_while(|job| job).for_each(|job| job(&mut transports));
                thread.join().unwrap_or_else(|panic| resume_unwind(panic))
            }
            Err(error) => give_up(transport, error),
        }
    })
}

impl Relay {
    fn run<T: Send>(&self, work: impl FnOnce(&mut Transports) -> T + Send) -> T {
        let (reply, answer) = channel();
        let job: Job<'_> = Box::new(move |transports| {
            // Bound before the work runs, so that even in a panic it is dropped after what the work borrows.
            let reply = reply;
            drop(reply.send(work(transports)));
        });
        // SAFETY: only the lifetime changes. The answer is waited for, and that wait ends only once the job has run, or
        // has been dropped and so never will.
        let job = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) };
        drop(self.jobs.send(Some(job)));
        // The serving thread's own panic is the one that is reported.
        answer.recv().unwrap_or_else(|_| resume_unwind(Box::new("the transport has failed")))
    }

    fn call<T: Send>(&self, call: impl FnOnce(&dyn Transport) -> T + Send) -> T {
        self.run(|transports| call(transports[self.place].as_deref().expect("it lives as long as its relay")))
    }
}

impl Drop for Relay {
    /// Only the first transport's relay is ever cloned, and that transport lasts as long as the service.
    fn drop(&mut self) {
        if let place @ 1.. = self.place {
            drop(self.jobs.send(Some(Box::new(move |transports| transports[place] = None))));
        }
    }
}

impl Transport for Relay {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn node(&self) -> Box<dyn Transport> {
        let (place, rank, size) = self.run(|transports| {
            let node = transports[self.place].as_ref().expect("it lives as long as its relay").node();
            let facts = (transports.len(), node.rank(), node.size());
            transports.push(Some(node));
            facts
        });
        Box::new(Self { jobs: self.jobs.clone(), place, rank, size })
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        if !(sends.is_empty() && receives.is_empty()) {
            self.call(|transport| transport.exchange(sends, receives));
        }
    }

    fn transpose(&self, values: &[u64]) -> Vec<u64> {
        self.call(|transport| transport.transpose(values))
    }

    fn reduce(&self, values: &mut [u64], operation: Operation) {
        self.call(|transport| transport.reduce(values, operation));
    }

    fn sums_before(&self, values: &[u64]) -> Vec<u64> {
        self.call(|transport| transport.sums_before(values))
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        self.call(|transport| transport.broadcast(root, bytes));
    }
}

#[test]
fn a_panic_of_the_work_or_of_the_transport_reaches_the_caller() {
    use super::transport::Solo;
    let message = |work: fn(&Relay)| {
        let panic = std::panic::catch_unwind(|| serve(Box::new(Solo), work, |_, _| ())).unwrap_err();
        *panic.downcast::<&str>().unwrap()
    };
    assert_eq!(message(|_| panic!("a bug")), "a bug");
    assert_eq!(message(|relay| relay.exchange(&[(0, &[1])], &mut [])), "a single rank has no one to talk to");
}
