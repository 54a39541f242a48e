// Preloaded into MPICH's ranks. They spin while they wait, so with more ranks than cores each message would cost a
// whole time slice. Open MPI has a setting for this, and Debian's MPICH has none.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <sched.h>

unsigned ucp_worker_progress(void *worker) {
    static unsigned (*progress)(void *);
    if (!progress) progress = dlsym(RTLD_NEXT, "ucp_worker_progress");
    unsigned events = progress(worker);
    if (!events) sched_yield();
    return events;
}
