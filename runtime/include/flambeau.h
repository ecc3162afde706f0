/* The interface between Flambeau and kernels in C. docs/kernels.md explains it.
 *
 * A kernel is `void kernel(fb_chunk *chunk)`. Compile it with -ffp-contract=off and without
 * -ffast-math, or its bits will depend on the machine. Later versions only add to the end of a
 * struct, and never to one that lies in an array. */
#ifndef FLAMBEAU_H
#define FLAMBEAU_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FB_VERSION 1

/* ---- The chunk ---- */

typedef union {
    bool truth;
    int8_t i8;
    uint8_t u8;
    int16_t i16;
    uint16_t u16;
    int32_t i32;
    uint32_t u32;
    int64_t i64;
    uint64_t u64;
    float f32;
    double f64;
} fb_number;

/* The rows from `start` to below `end`, counted from the first of the chunk. */
typedef struct {
    size_t start, end;
} fb_run;

typedef struct {
    uint32_t sides[2];
    /* How many cells away a kernel may read a field. */
    uint32_t reach;
    bool is_wrapped;
} fb_lattice;

/* Unlike those of the system, these give the same bits on every machine. */
typedef struct {
    double (*exp)(double), (*log)(double), (*sin)(double), (*cos)(double), (*tan)(double);
    double (*tanh)(double), (*pow)(double, double), (*atan2)(double, double);
} fb_math;

typedef struct {
    /* The runtime's FB_VERSION. */
    uint32_t version;
    /* The number of the rows' type, as an fb_sender has it. */
    uint16_t type;
    size_t rows;
    /* The rows that take part, in order. A kernel leaves the others alone. */
    const fb_run *runs;
    size_t run_count;
    const uint64_t *ids;
    uint64_t step, round;
    /* In the order of their declaration. */
    const fb_number *parameters;
    /* One for each access in the kernel's signature, in that order. */
    void *const *arguments;
    /* For each row a `bool` of a condition, or a `double` of a reach. */
    void *results;
    fb_lattice lattice;
    const fb_math *math;
    /* Set by fb_fail. */
    const char *failure;
    size_t failed_row;
} fb_chunk;

/* Runs the next statement for each row that takes part. */
#define FB_EACH_ROW(chunk, row)                                                                    \
    for (size_t fb_at = 0; fb_at < (chunk)->run_count; fb_at++)                                    \
        for (size_t row = (chunk)->runs[fb_at].start, fb_end = (chunk)->runs[fb_at].end;           \
             (row) < fb_end; (row)++)

/* Ends the run with an error once the kernel has returned. `cause` must last until then. */
static inline void fb_fail(fb_chunk *chunk, size_t row, const char *cause) {
    chunk->failure = cause;
    chunk->failed_row = row;
}

/* ---- Lists ---- */

typedef struct {
    void *items;
    size_t length;
} fb_list;

typedef struct fb_lists {
    const fb_list *rows;
    /* Cuts a list or appends zeros, and may move its items. It is false for want of memory, and
     * where the kernel only reads the variable. */
    bool (*resize)(struct fb_lists *lists, size_t row, size_t length);
} fb_lists;

/* ---- What a kernel hands in ---- */

typedef struct fb_outbox {
    size_t count, capacity;
    uint32_t *rows;
    void *items;
    void (*grow)(struct fb_outbox *outbox, size_t item_size);
} fb_outbox;

/* Adds an item of zeros for a row. It stays in its place until the next is added. */
static inline void *fb_emit(fb_outbox *outbox, size_t row, size_t item_size) {
    if (outbox->count == outbox->capacity) {
        outbox->grow(outbox, item_size);
    }
    outbox->rows[outbox->count] = (uint32_t)row;
    return (char *)outbox->items + item_size * outbox->count++;
}

/* FB_EMIT(bird, birds, row) = (bird){x, y}; */
#define FB_EMIT(T, outbox, row) (*(T *)fb_emit(outbox, row, sizeof(T)))

/* A row makes at most one claim of a name. */
typedef struct {
    uint64_t key;
    double amount, priority;
} fb_claim;

/* A row makes at most one choice in a round: for a cell, or to wait for the next round. */
typedef struct {
    int32_t x, y;
    double priority;
    bool waits;
} fb_move;

enum { FB_ADD, FB_ADD_UP_TO, FB_SUBTRACT, FB_SET, FB_RAISE_TO };

/* A deposit on a variable of type T. Only FB_ADD_UP_TO has a limit. */
#define FB_DEPOSIT(T)                                                                              \
    struct {                                                                                       \
        int32_t x, y;                                                                              \
        uint8_t change;                                                                            \
        T value, limit;                                                                            \
    }

/* ---- What a kernel is told ---- */

#define FB_NO_CLAIM UINT32_MAX

typedef struct {
    uint64_t key;
    /* The row's own amount, that of the claims before it, and that of all. */
    double amount, before, demand;
    /* How many claims on the resource come before the row's, or FB_NO_CLAIM. */
    uint32_t rank;
} fb_award;

typedef struct {
    uint64_t count;
    double sum, mean, min, max, deviation;
    const uint64_t *histogram;
    size_t bins;
} fb_summary;

/* ---- Boards ---- */

typedef struct __attribute__((packed)) {
    uint64_t id;
    uint16_t type;
} fb_sender;

/* The messages of a board in their order, as structs of their fields. */
typedef struct {
    const void *messages;
    const fb_sender *senders;
    size_t count;
} fb_board;

typedef struct fb_near {
    const fb_board *board;
    /* The rest is for fb_next_search. */
    uint32_t dimensions;
    const double *centres[3], *reaches;
    double radius, direct_limit, sides[3], inverse_sides[3];
    const uint32_t *candidates;
    const size_t *starts;
    size_t search, taken, searches;
    void (*fill)(struct fb_near *near);
} fb_near;

/* The places on the board of what one row may see. With a topology it sees them all; in a space,
 * those that pass fb_sees. */
typedef struct {
    const uint32_t *first, *end;
    const fb_near *near;
    double centre[3], reach_squared, certain;
} fb_search;

/* The shortest way from a row to a message, and its squared length. */
typedef struct {
    double x, y, z, squared;
} fb_way;

/* Call it once for each row that takes part, in order. */
static inline fb_search fb_next_search(fb_near *near) {
    if (near->taken == near->searches) {
        near->fill(near);
    }
    const size_t *starts = near->starts + near->taken++, at = near->search++;
    const double reach = near->reaches ? near->reaches[at] : near->radius, squared = reach * reach;
    const fb_search search = {
        near->candidates + starts[0],
        near->candidates + starts[1],
        near,
        {near->dimensions > 0 ? near->centres[0][at] : 0.0,
         near->dimensions > 1 ? near->centres[1][at] : 0.0,
         near->dimensions > 2 ? near->centres[2][at] : 0.0},
        squared,
        squared < near->direct_limit ? squared : near->direct_limit,
    };
    return search;
}

static inline double fb_shortest(const fb_near *near, int axis, double offset) {
    /* Adding this leaves no fraction. */
    const double rounder = 6755399441055744.0;
    return offset - (offset * near->inverse_sides[axis] + rounder - rounder) * near->sides[axis];
}

static inline bool fb_sees_in(int axes, const fb_search *search, const double *place, fb_way *way) {
    double x = place[0] - search->centre[0], y = place[1] - search->centre[1];
    double z = axes == 3 ? place[2] - search->centre[2] : 0.0;
    double squared = axes == 3 ? x * x + y * y + z * z : x * x + y * y;
    bool is_near = true;
    if (__builtin_expect(squared >= search->certain, 0)) {
        if (squared >= search->near->direct_limit && search->near->sides[0] > 0.0) {
            x = fb_shortest(search->near, 0, x);
            y = fb_shortest(search->near, 1, y);
            z = axes == 3 ? fb_shortest(search->near, 2, z) : 0.0;
            squared = axes == 3 ? x * x + y * y + z * z : x * x + y * y;
        }
        is_near = squared <= search->reach_squared;
    }
    *way = (fb_way){x, y, z, squared};
    return is_near;
}

/* Whether a message at this place is within reach. */
static inline bool fb_sees(const fb_search *search, double x, double y, fb_way *way) {
    const double place[] = {x, y};
    return fb_sees_in(2, search, place, way);
}

static inline bool fb_sees_3d(const fb_search *search, double x, double y, double z, fb_way *way) {
    const double place[] = {x, y, z};
    return fb_sees_in(3, search, place, way);
}

/* The place from `start` to below `end` that `position` stands for on a torus. */
static inline double fb_wrap(double position, double start, double end) {
    if (__builtin_expect(position >= start && position < end, 1)) {
        return position;
    }
    const double rest = fmod(position - start, end - start);
    const double wrapped = start + (rest < 0.0 ? rest + (end - start) : rest);
    return wrapped >= end ? start : wrapped;
}

/* ---- The lattice ---- */

/* Where each row is, and as far as its signature asks, a variable of a field. */
typedef struct {
    const int32_t *x, *y;
    /* By the number of the cell. Only those within the lattice's reach of a row are up to date. */
    const void *values;
    /* Of a stencil, the new value of each row. It starts as the old one. */
    void *next;
    fb_outbox *deposits;
} fb_view;

typedef struct {
    int32_t x, y;
    size_t number;
} fb_site;

/* The cell on which a row stood as the kernel began. */
static inline fb_site fb_here(const fb_chunk *chunk, const fb_view *view, size_t row) {
    const int32_t x = view->x[row], y = view->y[row];
    return (fb_site){x, y, (size_t)y * chunk->lattice.sides[0] + (size_t)x};
}

/* Finds the cell that coordinates stand for. On a torus there always is one. */
static inline bool fb_find(const fb_lattice *lattice, int32_t x, int32_t y, fb_site *site) {
    const int32_t width = (int32_t)lattice->sides[0], height = (int32_t)lattice->sides[1];
    if (x < 0 || x >= width || y < 0 || y >= height) {
        if (!lattice->is_wrapped) {
            return false;
        }
        x = (x % width + width) % width;
        y = (y % height + height) % height;
    }
    *site = (fb_site){x, y, (size_t)y * (size_t)width + (size_t)x};
    return true;
}

/* Lists the up to eight cells around one, row by row, and returns their number. */
static inline size_t fb_neighbours(const fb_lattice *lattice, int32_t x, int32_t y,
                                   fb_site *sites) {
    size_t count = 0;
    for (int place = 0; place < 9; place++) {
        count +=
            place != 4 && fb_find(lattice, x + place % 3 - 1, y + place / 3 - 1, sites + count);
    }
    return count;
}

/* ---- Random numbers: the same as those of `Random` in Rust ---- */

typedef struct {
    uint32_t key[2], step;
    const uint64_t *ids, *first[2];
} fb_draws;

typedef struct {
    const fb_draws *stream;
    uint64_t id, block[2], draws;
} fb_random;

static inline fb_random fb_random_of(const fb_draws *draws, size_t row) {
    const fb_random random = {
        draws, draws->ids[row], {draws->first[0][row], draws->first[1][row]}, 0};
    return random;
}

/* 64 uniform bits, from Philox4x32-10. */
static inline uint64_t fb_bits(fb_random *random) {
    const uint64_t draw = random->draws++;
    if (draw > 0 && draw % 2 == 0) {
        uint32_t a = (uint32_t)random->id, b = (uint32_t)(random->id >> 32);
        uint32_t c = random->stream->step, d = (uint32_t)(draw / 2);
        for (uint32_t round = 0; round < 10; round++) {
            const uint64_t first = (uint64_t)a * 0xd2511f53U, second = (uint64_t)c * 0xcd9e8d57U;
            a = (uint32_t)(second >> 32) ^ b ^ (random->stream->key[0] + round * 0x9e3779b9U);
            c = (uint32_t)(first >> 32) ^ d ^ (random->stream->key[1] + round * 0xbb67ae85U);
            b = (uint32_t)second;
            d = (uint32_t)first;
        }
        random->block[0] = a | (uint64_t)b << 32;
        random->block[1] = c | (uint64_t)d << 32;
    }
    return draw % 2 ? random->block[1] : random->block[0];
}

/* Uniform from 0 to below 1. */
static inline double fb_unit(fb_random *random) {
    return (double)(int64_t)(fb_bits(random) >> 11) * 0x1p-53;
}

static inline double fb_uniform(fb_random *random, double start, double end) {
    const double drawn = start + fb_unit(random) * (end - start);
    return drawn == end ? start : drawn;
}

static inline bool fb_chance(fb_random *random, double probability) {
    return fb_unit(random) < probability;
}

/* Uniform among the whole numbers below `limit`, which must not be 0. */
static inline uint64_t fb_below(fb_random *random, uint64_t limit) {
    for (;;) {
        const __uint128_t product = (__uint128_t)fb_bits(random) * limit;
        if ((uint64_t)product >= limit || (uint64_t)product >= -limit % limit) {
            return (uint64_t)(product >> 64);
        }
    }
}

static inline double fb_normal(fb_random *random, const fb_math *math, double mean,
                               double deviation) {
    const double radius = sqrt(-2.0 * math->log(1.0 - fb_unit(random)));
    return mean + deviation * radius * math->cos(6.283185307179586 * fb_unit(random));
}

/* The place of one of `count` items, as `Random::choose` draws it; 0 if there are none. */
static inline size_t fb_choose(fb_random *random, size_t count) {
    uint64_t counter = fb_bits(random), highest = 0;
    size_t chosen = 0;
    for (size_t item = 0; item < count; item++, counter += 0x9e3779b97f4a7c15U) {
        uint64_t lot = (counter ^ counter >> 30) * 0xbf58476d1ce4e5b9U;
        lot = (lot ^ lot >> 27) * 0x94d049bb133111ebU;
        lot ^= lot >> 31;
        chosen = lot > highest ? item : chosen;
        highest = lot > highest ? lot : highest;
    }
    return chosen;
}

#endif
