/* A simulation that finds its halos as it runs, on any number of ranks.
 *
 *     mpicc time_steps.c $(pkg-config --cflags --libs matchmaker) -o time_steps && mpirun -np 3 ./time_steps
 */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

#include <matchmaker.h>

typedef struct {
    double x[3];
    float v[3];
    int32_t id;
} particle;

enum { CLUMPS = 4, PARTICLES = 27 + 64 + 125 + 216, STEPS = 3 };

/* Cubes of 3 to 6 particles a side. The first runs into the second, and the last out of the box. */
static size_t make_share(particle *particles, int rank, int ranks) {
    static const float speeds[CLUMPS] = {250, 0, 0, 245};
    size_t count = 0;
    int32_t id = 0;
    for (int clump = 0; clump < CLUMPS; clump++) {
        const int side = 3 + clump;
        for (int i = 0; i < side * side * side; i++, id++) {
            const particle made = {
                {5.0 * clump + 0.05 * (i % side), 0.05 * (i / side % side), 0.05 * (i / side / side)},
                {speeds[clump], 0, 0},
                id};
            if (id % ranks == rank) particles[count++] = made;
        }
    }
    return count;
}

/* Bad input fails on every rank, so all of them get here. */
static void check(const matchmaker_finder *finder, int code) {
    if (code != MATCHMAKER_OK) {
        fprintf(stderr, "error: %s\n", matchmaker_message(finder));
        MPI_Abort(MPI_COMM_WORLD, code);
    }
}

int main(int argc, char **argv) {
    int threading, rank, ranks;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    static particle particles[PARTICLES];
    static int64_t labels[PARTICLES];
    const size_t count = make_share(particles, rank, ranks);
    const double mass = 1e10;
    const matchmaker_array positions = {particles[0].x, MATCHMAKER_DOUBLE, sizeof(particle), 0, 0};
    const matchmaker_array velocities = {particles[0].v, MATCHMAKER_FLOAT, sizeof(particle), 0, 0};
    const matchmaker_array ids = {&particles[0].id, MATCHMAKER_INT32, sizeof(particle), 0, 0};
    const matchmaker_array masses = {&mass, MATCHMAKER_DOUBLE, 0, 0, 0};

    matchmaker_finder *finder = matchmaker_create();
    check(finder, matchmaker_use_comm(finder, MPI_COMM_WORLD));
    check(finder, matchmaker_set(finder, "box_size", "20"));
    check(finder, matchmaker_set(finder, "linking_length", "0.08"));

    for (int step = 0; step < STEPS; step++) {
        /* Each particle's group. */
        check(finder, matchmaker_labels(finder, count, &positions, 0.08, 20, 20, labels));
        long groups = 0;
        for (size_t i = 0; i < count; i++) groups = labels[i] >= groups ? labels[i] + 1 : groups;
        MPI_Allreduce(MPI_IN_PLACE, &groups, 1, MPI_LONG, MPI_MAX, MPI_COMM_WORLD);

        /* The catalogue: one file, and this rank's rows of it. */
        char output[32];
        snprintf(output, sizeof output, "halos_%03d", step);
        check(finder, matchmaker_set(finder, "output", output));
        check(finder, matchmaker_find_halos(finder, count, &positions, &velocities, &masses, &ids, STEPS - 1 - step));
        matchmaker_column column;
        check(finder, matchmaker_get_column(finder, MATCHMAKER_HALOS, "MASS", &column));
        float lightest = column.rows > 0 ? ((const float *)column.data)[column.rows - 1] : 1e30f;
        MPI_Allreduce(MPI_IN_PLACE, &lightest, 1, MPI_FLOAT, MPI_MIN, MPI_COMM_WORLD);
        if (rank == 0) printf("step %d: %ld groups, the lightest of %.2g Msun/h\n", step, groups, lightest);

        for (size_t i = 0; i < count; i++) particles[i].x[0] += 0.01 * particles[i].v[0];
    }

    matchmaker_destroy(finder);
    MPI_Finalize();
    return 0;
}
