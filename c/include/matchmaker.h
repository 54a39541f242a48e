/* Friends-of-friends groups and halos of particles in memory. docs/in_memory.md is the manual.
 *
 * One thread at a time may use a finder. No function prints, or writes to the particles. */
#ifndef MATCHMAKER_H
#define MATCHMAKER_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct matchmaker_finder matchmaker_finder;

/* What every function that can fail returns. matchmaker_message says more. */
enum {
    MATCHMAKER_OK = 0,
    MATCHMAKER_INVALID = 1, /* An argument, an option or a particle. */
    MATCHMAKER_IO = 2,
    MATCHMAKER_OUT_OF_MEMORY = 3,
    MATCHMAKER_DEVICE = 4,      /* A missing or failing GPU. */
    MATCHMAKER_UNSUPPORTED = 5, /* The library was built without MPI, HDF5 or FITS. */
    MATCHMAKER_BUG = 6          /* Only the rank that met it returns, so call MPI_Abort. */
};

enum {
    MATCHMAKER_FLOAT = 1,
    MATCHMAKER_DOUBLE = 2,
    MATCHMAKER_INT32 = 3,
    MATCHMAKER_INT64 = 4,
    MATCHMAKER_UINT32 = 5,
    MATCHMAKER_UINT64 = 6,
    MATCHMAKER_UINT8 = 7 /* Only in columns. */
};

/* One quantity of all the particles, such as {&particles[0].x, MATCHMAKER_DOUBLE, sizeof particles[0], 0, 0}. */
typedef struct {
    const void *data; /* The first particle's first number. */
    int type;
    ptrdiff_t stride;           /* Bytes from a particle to the next. For masses, 0 gives all the same one. */
    ptrdiff_t component_stride; /* Bytes from x to y and from y to z, or 0 if they are adjacent. */
    int on_device;              /* Whether `data` is a CUDA device pointer. */
} matchmaker_array;

/* The halos, most massive first; their subhalos; and their members, halo by halo. */
enum { MATCHMAKER_HALOS = 0, MATCHMAKER_SUBHALOS = 1, MATCHMAKER_MEMBERS = 2 };

typedef struct {
    const void *data; /* In host memory, row after row. */
    int type;
    size_t rows, width;
} matchmaker_column;

const char *matchmaker_version(void);

/* A finder keeps its options, threads and GPU from one search to the next. */
matchmaker_finder *matchmaker_create(void);

/* It makes no MPI call, and takes NULL too. */
void matchmaker_destroy(matchmaker_finder *finder);

/* The last call's error or, if it succeeded, its warnings, a line each. It lasts until the next call. */
const char *matchmaker_message(const matchmaker_finder *finder);

/* Sets an option of `matchmaker find`, such as "np_min" to "32", or with NULL unsets it. The next search checks the
 * value. Labels heed only "backend" and "threads". "format" is "hdf5" by default, which adds members, centres and
 * overdensity masses. */
int matchmaker_set(matchmaker_finder *finder, const char *key, const char *value);

/* Makes the searches collective over a communicator, given as Fortran has it. They then return the same code on all of
 * its ranks. They call MPI only from the calling thread, on a duplicate, so MPI_THREAD_FUNNELED is enough. */
int matchmaker_use_fortran_comm(matchmaker_finder *finder, int comm);

/* The same from C, if mpi.h is included before this header. */
#ifdef MPI_VERSION
static inline int matchmaker_use_comm(matchmaker_finder *finder, MPI_Comm comm) {
    return matchmaker_use_fortran_comm(finder, (int)MPI_Comm_c2f(comm));
}
#endif

/* The cudaStream_t whose work a search of device arrays waits for. At first it is the legacy default stream. */
int matchmaker_use_stream(matchmaker_finder *finder, void *stream);

/* Numbers the groups of at least `min_members` from 0, in the order of their first members, and gives the other
 * particles -1. Lengths are in any one unit, and a `box_size` of 0 is an open boundary. `labels` has room for `count`,
 * on the device if the positions are. They are complete on return. */
int matchmaker_labels(matchmaker_finder *finder, size_t count, const matchmaker_array *positions,
                      double linking_length, double box_size, size_t min_members, int64_t *labels);

/* Finds the halos of dark matter in comoving Mpc/h, peculiar km/s and Msun/h. It needs the option "box_size" or
 * "linking_length", and with "output" writes the catalogue as the command does. `ids` may be NULL. */
int matchmaker_find_halos(matchmaker_finder *finder, size_t count, const matchmaker_array *positions,
                          const matchmaker_array *velocities, const matchmaker_array *masses,
                          const matchmaker_array *ids, double redshift);

/* A column of this rank's share of the last catalogue, such as "MASS" or "GroupPos" of MATCHMAKER_HALOS. It lasts until
 * the next matchmaker_find_halos. The error for an unknown name lists those that there are. */
int matchmaker_get_column(matchmaker_finder *finder, int table, const char *name, matchmaker_column *column);

#ifdef __cplusplus
}
#endif

#endif
