// Preloaded into ranks by .ci/slurm. FAULT says what to pretend:
//   main, worker   once MPI runs, that thread of task 1 gets no more memory
//   lustre         every file is on Lustre
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

void *__libc_malloc(size_t size);

static int is_set(const char *name, const char *value) {
    return getenv(name) && strcmp(getenv(name), value) == 0;
}

// MPI's own allocations must go on, or the test would be of the library.
static int is_refused(void *caller) {
    if (!is_set("SLURM_PROCID", "1") || !is_set("FAULT", gettid() == getpid() ? "main" : "worker")) return 0;
    Dl_info place;
    if (!dladdr(caller, &place) || !strstr(place.dli_fname, "matchmaker")) return 0;
    int (*ask)(int *) = dlsym(RTLD_DEFAULT, "MPI_Initialized"), is_running = 0;
    return ask && ask(&is_running) == 0 && is_running;
}

void *malloc(size_t size) {
    return size >= 512 && is_refused(__builtin_return_address(0)) ? NULL : __libc_malloc(size);
}

// Slurm's PMIx may end a step without this call, and the library's own message may be lost.
int MPI_Abort(void *communicator, int status) {
    int (*real)(void *, int) = dlsym(RTLD_NEXT, "MPI_Abort");
    dprintf(STDERR_FILENO, "MPI_Abort is called\n");
    return real(communicator, status);
}

int fstatfs(int file, struct statfs *facts) {
    int (*real)(int, struct statfs *) = dlsym(RTLD_NEXT, "fstatfs");
    int status = real(file, facts);
    if (is_set("FAULT", "lustre")) facts->f_type = 0x0BD00BD0;
    return status;
}
