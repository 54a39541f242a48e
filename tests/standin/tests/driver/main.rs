//! The stand-in itself: small kernels with known results, and broken kernels and calls that it must catch.

use std::ffi::{CStr, CString};

use standin::*;

type Outcome<T> = Result<T, String>;

/// Calls the driver, and turns a failure into its diagnosis.
macro_rules! cu {
    ($call:expr) => {
        // SAFETY: the tests pass pointers to live values of the right sizes.
        $crate::outcome(unsafe { $call })
    };
}

mod broken_calls;
mod broken_kernels;
mod floats;
mod integers;
mod known_results;
mod replay;

fn outcome(code: u32) -> Outcome<()> {
    let mut message = std::ptr::null();
    // SAFETY: the stand-in always gives a C string, which lives until the next failure.
    let message = unsafe {
        cuGetErrorString(code, &mut message);
        CStr::from_ptr(message)
    };
    if code == 0 { Ok(()) } else { Err(message.to_string_lossy().into()) }
}

fn set(name: &CStr, value: impl ToString) {
    let value = CString::new(value.to_string()).unwrap();
    cu!(standin_set(name.as_ptr(), value.as_ptr())).unwrap();
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(outcome: Outcome<T>, diagnosis: &str) {
    let message = outcome.unwrap_err();
    assert!(message.contains(diagnosis), "{message}");
}

/// A context with a stream, current on this thread.
struct Gpu {
    stream: usize,
}

impl Gpu {
    fn new() -> Self {
        let mut context = 0;
        set(c"STANDIN_SHARED", false);
        cu!(cuInit(0)).and_then(|()| cu!(cuDevicePrimaryCtxRetain(&mut context, 0))).unwrap();
        cu!(cuCtxSetCurrent(context)).unwrap();
        Self { stream: new_stream() }
    }

    fn allocate(&self, words: usize) -> u64 {
        let mut address = 0;
        cu!(cuMemAlloc_v2(&mut address, 4 * words)).unwrap();
        address
    }

    fn upload(&self, words: &[u32]) -> u64 {
        let address = self.allocate(words.len());
        cu!(cuMemcpyHtoDAsync_v2(address, words.as_ptr().cast(), size_of_val(words), self.stream)).unwrap();
        address
    }

    fn download(&self, address: u64, count: usize) -> Outcome<Vec<u32>> {
        let mut words = vec![0u32; count];
        cu!(cuMemcpyDtoHAsync_v2(words.as_mut_ptr().cast(), address, 4 * count, self.stream))?;
        Ok(words)
    }

    /// `body` has statements that end in `;` and labels that end in `:`. It starts with the data's address in `%rd0`,
    /// the thread's index in `%r0`, and the address of its own word in `%rd1`. `%rd2` is its own word of `tile`.
    fn launch(&self, body: &str, blocks: u32, threads: u32, data: u64) -> Outcome<()> {
        let start = format!(
            "ld.param.u64 %rd0, [data]; mov.u32 %r0, %ctaid.x; mad.lo.s32 %r0, %r0, {threads}, %tid.x;
             mul.wide.u32 %rd1, %r0, 4; add.s64 %rd1, %rd0, %rd1;
             mul.wide.u32 %rd2, %tid.x, 4; mov.u64 %rd3, tile; add.s64 %rd2, %rd3, %rd2;"
        );
        let statements = format!("{start} {body} ret;").replace(';', ";\n").replace(':', ":\n");
        let ptx = format!(".shared .b8 tile[256];\n.visible .entry test(\n.param .u64 data\n)\n{{\n{statements}}}\n");
        let (ptx, mut module, mut function) = (CString::new(ptx).unwrap(), 0, 0);
        cu!(cuModuleLoadData(&mut module, ptx.as_ptr()))?;
        cu!(cuModuleGetFunction(&mut function, module, c"test".as_ptr()))?;
        let arguments = [(&raw const data).cast()];
        cu!(cuLaunchKernel(function, blocks, 1, 1, threads, 1, 1, 0, self.stream, arguments.as_ptr(), 0))
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        cu!(cuDevicePrimaryCtxRelease_v2(0)).unwrap();
    }
}

fn new_stream() -> usize {
    let mut stream = 0;
    cu!(cuStreamCreate(&mut stream, 1)).unwrap();
    stream
}

/// Runs a kernel on `data` in a new context, and returns what it leaves there.
fn run(body: &str, blocks: u32, threads: u32, data: &[u32]) -> Outcome<Vec<u32>> {
    let gpu = Gpu::new();
    let address = gpu.upload(data);
    gpu.launch(body, blocks, threads, address)?;
    gpu.download(address, data.len())
}

/// Each case leaves its result in `%rd5` if it names that register, and otherwise in `%r1`.
fn assert_results(cases: &[(impl AsRef<str>, u64)]) {
    for (statements, expected) in cases {
        let statements = statements.as_ref();
        let store = if statements.contains("%rd5") { "u64 [%rd0], %rd5" } else { "u32 [%rd0], %r1" };
        let words = run(&format!("{statements}; st.global.{store};"), 1, 1, &[0, 0]).unwrap();
        assert_eq!(u64::from(words[1]) << 32 | u64::from(words[0]), *expected, "{statements}");
    }
}

/// Each thread passes its index to the thread at the other end of its block of 64, through shared memory.
fn reversal(barrier: &str) -> String {
    format!(
        "st.shared.u32 [%rd2], %r0; {barrier} xor.b64 %rd2, %rd2, 252; ld.shared.u32 %r1, [%rd2];
         st.global.u32 [%rd1], %r1;"
    )
}

/// A union-find in which thread t unites cell t with the last, cell 256. `hook` puts root `%r4` under root `%r5`, at
/// address `%rd4`, and leaves what was there in `%r6`. Returns the number of roots that remain, which should be 1.
fn roots_left(hook: &str, blocks: u32, threads: u32) -> Outcome<usize> {
    let walk = |cell: &str, label: &str| {
        format!(
            "{label}: mov.u32 %r3, {cell}; mul.wide.u32 %rd4, {cell}, 4; add.s64 %rd4, %rd0, %rd4;
             ld.relaxed.gpu.global.u32 {cell}, [%rd4]; setp.ne.u32 %p1, {cell}, %r3; @%p1 bra {label};"
        )
    };
    let body = format!(
        "mov.u32 %r1, %r0; mov.u32 %r2, 256; {} {} setp.eq.u32 %p1, %r1, %r2; @%p1 bra DONE;
         max.u32 %r4, %r1, %r2; min.u32 %r5, %r1, %r2; mul.wide.u32 %rd4, %r4, 4; add.s64 %rd4, %rd0, %rd4;
         {hook} setp.ne.u32 %p1, %r6, %r4; @%p1 bra FIRST; DONE:",
        walk("%r1", "FIRST"),
        walk("%r2", "SECOND")
    );
    let parents = run(&body, blocks, threads, &Vec::from_iter(0..=256))?;
    Ok((0..blocks * threads).filter(|&cell| parents[cell as usize] == cell).count())
}
