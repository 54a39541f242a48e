// The C library from C++, on three ranks and the stand-in driver. It prints only what fails.
#include <mpi.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <vector>

#include <matchmaker.h>

extern "C" {
int cuInit(unsigned);
int cuDevicePrimaryCtxRetain(void **, int);
int cuCtxSetCurrent(void *);
int cuCtxGetCurrent(void **);
int cuStreamCreate(void **, unsigned);
int cuMemAlloc_v2(void **, size_t);
int cuMemcpyHtoDAsync_v2(void *, const void *, size_t, void *);
int cuMemcpyDtoHAsync_v2(void *, const void *, size_t, void *);
}

static matchmaker_finder *finder;
static int rank;

#define EXPECT(condition) \
    if (!(condition)) fprintf(stderr, "line %d: %s\n", __LINE__, matchmaker_message(finder)), exit(1)
#define FAILS(call, code, words) EXPECT((call) == MATCHMAKER_##code && strstr(matchmaker_message(finder), words))

using Labels = std::vector<int64_t>;

// In a box of 10 at a linking length of 0.5, the second and the fourth link round its edge.
static const float POINTS[5][3] = {{4, 5, 5}, {0.1f, 5, 5}, {4, 5.4f, 5}, {9.8f, 5, 5}, {7, 7, 7}};
static const matchmaker_array PACKED = {POINTS, MATCHMAKER_FLOAT, 12, 0, 0};
static const Labels GROUPS = {0, 1, 0, 1, -1};
static const double MASS = 1e10;
static const matchmaker_array MASSES = {&MASS, MATCHMAKER_DOUBLE, 0, 0, 0};
static Labels labels;

static int link(matchmaker_array positions, size_t count = 5) {
    labels.assign(count, -7);
    return matchmaker_labels(finder, count, &positions, 0.5, 10, 2, labels.data());
}

static void layouts() {
    EXPECT(link(PACKED) == 0 && labels == GROUPS);
    double apart[3][5];
    char unaligned[1 + 5 * 25];
    for (int i = 0; i < 15; i++) {
        apart[i % 3][i / 3] = POINTS[i / 3][i % 3];
        memcpy(unaligned + 1 + i / 3 * 25 + i % 3 * 8, &apart[i % 3][i / 3], 8);
    }
    EXPECT(link({apart, MATCHMAKER_DOUBLE, 8, 40, 0}) == 0 && labels == GROUPS);
    EXPECT(link({unaligned + 1, MATCHMAKER_DOUBLE, 25, 0, 0}) == 0 && labels == GROUPS);
    EXPECT(link({POINTS[4], MATCHMAKER_FLOAT, -12, 0, 0}) == 0 && labels == Labels({-1, 0, 1, 0, 1}));
    EXPECT(matchmaker_labels(finder, 5, &PACKED, 0.5, 0, 1, labels.data()) == 0 && labels == Labels({0, 1, 0, 2, 3}));
    EXPECT(matchmaker_labels(finder, 0, nullptr, 0.5, 10, 1, nullptr) == 0);
}

static void mistakes() {
    matchmaker_column column;
    FAILS(link({POINTS, MATCHMAKER_FLOAT, 3, 0, 0}), INVALID, "strides in bytes");
    FAILS(link({POINTS, MATCHMAKER_FLOAT, 4, 0, 0}), INVALID, "overlap");
    FAILS(link({POINTS, 0, 12, 0, 0}), INVALID, "type 0");
    FAILS(link({nullptr, MATCHMAKER_FLOAT, 12, 0, 0}), INVALID, "NULL");
    FAILS(matchmaker_labels(finder, -1, &PACKED, 0.5, 10, 1, labels.data()), INVALID, "check the count");
    FAILS(matchmaker_set(finder, "np_mim", "2"), INVALID, "np_min");
    FAILS(matchmaker_get_column(finder, MATCHMAKER_HALOS, "NP", &column), INVALID, "no catalogue");
    EXPECT(matchmaker_set(nullptr, "np_min", "2") == MATCHMAKER_INVALID);

    const int32_t ids[5] = {1, 2, -3, 4, 5};
    const matchmaker_array signed_ids = {ids, MATCHMAKER_INT32, 4, 0, 0};
    FAILS(matchmaker_find_halos(finder, 5, &PACKED, &PACKED, &MASSES, &signed_ids, 0), INVALID, "index 2 is negative");
    matchmaker_set(finder, "output", "/dev/null/halos");
    EXPECT(matchmaker_find_halos(finder, 5, &PACKED, &PACKED, &MASSES, nullptr, 0) != 0);
    matchmaker_set(finder, "output", nullptr);
    EXPECT(matchmaker_labels(finder, 5, &PACKED, 1e-6, 10, 1, labels.data()) == 0);
    EXPECT(strstr(matchmaker_message(finder), "blurs"));
}

static void catalogue(const matchmaker_array &positions) {
    matchmaker_column column;
    EXPECT(matchmaker_find_halos(finder, 5, &positions, &positions, &MASSES, nullptr, 0) == 0);
    EXPECT(matchmaker_get_column(finder, MATCHMAKER_HALOS, "GroupCM", &column) == 0);
    EXPECT(column.rows == 2 && column.width == 3 && column.type == MATCHMAKER_FLOAT);
    const float *centres = static_cast<const float *>(column.data);
    EXPECT(std::fabs(centres[1] - 5.2) < 1e-5 && std::fabs(centres[3] - 9.95) < 1e-5);
    FAILS(matchmaker_get_column(finder, MATCHMAKER_HALOS, "mass", &column), INVALID, "MASS");
    FAILS(matchmaker_get_column(finder, MATCHMAKER_SUBHALOS, "SubhaloLen", &column), INVALID, "no Subhalos");
}

static void too_little_memory() {
    const size_t count = 1 << 22;
    const std::vector<float> points(3 * count);
    labels.assign(count, 0);
    size_t pages;
    std::ifstream("/proc/self/statm") >> pages;
    rlimit usual, tight;
    getrlimit(RLIMIT_AS, &usual);
    tight = {pages * getpagesize() + (32 << 20), usual.rlim_max};
    setrlimit(RLIMIT_AS, &tight);
    FAILS(link({points.data(), MATCHMAKER_FLOAT, 12, 0, 0}, count), OUT_OF_MEMORY, "allow more memory");
    setrlimit(RLIMIT_AS, &usual);
}

// The upload is still queued when the search starts, so the stand-in refuses one that does not wait for it.
static void on_device() {
    void *context, *current, *stream, *points, *numbers;
    EXPECT(!cuInit(0) && !cuDevicePrimaryCtxRetain(&context, 0) && !cuCtxSetCurrent(context));
    EXPECT(!cuStreamCreate(&stream, 1) && !cuMemAlloc_v2(&points, sizeof POINTS) && !cuMemAlloc_v2(&numbers, 40));
    const matchmaker_array positions = {points, MATCHMAKER_FLOAT, 12, 0, 1};
    matchmaker_use_stream(finder, stream);
    for (const char *backend : {"auto", "cpu"}) {
        matchmaker_set(finder, "backend", backend);
        labels.assign(5, -7);
        EXPECT(!cuMemcpyHtoDAsync_v2(numbers, labels.data(), 40, stream));
        EXPECT(!cuMemcpyHtoDAsync_v2(points, POINTS, sizeof POINTS, stream) && !cuCtxSetCurrent(nullptr));
        EXPECT(matchmaker_labels(finder, 5, &positions, 0.5, 10, 2, static_cast<int64_t *>(numbers)) == 0);
        EXPECT(!cuCtxGetCurrent(&current) && !current && !cuCtxSetCurrent(context));
        EXPECT(!cuMemcpyDtoHAsync_v2(labels.data(), numbers, 40, stream) && labels == GROUPS);
        catalogue(positions);
    }
    FAILS(link(positions), INVALID, "does not lie in a GPU's memory");
}

static void on_ranks() {
    const size_t firsts[] = {0, 2, 2, 5}, first = firsts[rank], count = firsts[rank + 1] - first;
    matchmaker_use_comm(finder, MPI_COMM_WORLD);
    const float bad[3] = {NAN, 0, 0};
    FAILS(link({rank == 2 ? bad : POINTS[0], MATCHMAKER_FLOAT, 12, 0, 0}, 1), INVALID, "rank 2: the position");
    FAILS(link({POINTS, rank == 1 ? 99 : MATCHMAKER_FLOAT, 12, 0, 0}), INVALID, "rank 1: the positions have the type");
    EXPECT(link({POINTS[first], MATCHMAKER_FLOAT, 12, 0, 0}, count) == 0);
    EXPECT(labels == Labels(&GROUPS[first], &GROUPS[first] + count));

    MPI_Comm pair;
    MPI_Comm_split(MPI_COMM_WORLD, rank == 1 ? MPI_UNDEFINED : 0, rank, &pair);
    matchmaker_use_comm(finder, pair);
    const int code = link({POINTS[first], MATCHMAKER_FLOAT, 12, 0, 0}, count);
    EXPECT(rank == 1 ? code == MATCHMAKER_INVALID : code == 0 && labels.back() == GROUPS[first + count - 1]);
}

int main(int argc, char **argv) {
    int threading;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    finder = matchmaker_create();
    const char *options[][2] = {{"backend", "cpu"}, {"box_size", "10"}, {"linking_length", "0.5"}, {"np_min", "2"}};
    for (const auto &option : options) EXPECT(matchmaker_set(finder, option[0], option[1]) == 0);
    if (rank == 0) layouts(), mistakes(), catalogue(PACKED), too_little_memory(), on_device();
    on_ranks();
    matchmaker_use_comm(finder, MPI_COMM_WORLD);
    MPI_Finalize();
    FAILS(link(PACKED), INVALID, "MPI is not running");
    matchmaker_destroy(finder);
}
