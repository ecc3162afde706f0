/* The part of header.h that is the same for every model. */
#ifndef FLAME_H
#define FLAME_H

#if !defined(_DEBUG_MODE) && !defined(NDEBUG)
#define NDEBUG
#endif

#include <assert.h>
#include <limits.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FLAME_INT_MAX INT_MAX
#define FLAME_INT_MIN INT_MIN
#define FLAME_DOUBLE_MAX 1e+12
#define FLAME_DOUBLE_MIN (-1e+12)
#define ARRAY_BLOCK_SIZE 10
#define ARRAY_GROWTH_RATE 1.618034
#define SPINF 999999.123456
#define RELEASE 1
#define kill_me_now return 1
#define PAUSE
#define CHECK_POINTER(pointer)

#pragma GCC visibility push(hidden)

/* The messages that one agent sees of one board, and how many it has fetched. */
struct flame_view {
  const unsigned long long *flame_board;
  const unsigned *flame_order;
  unsigned flame_count;
  unsigned flame_fetched;
};

/* What the runtime does for a model. */
struct flame_host {
  void (*flame_post)(unsigned, const unsigned long long *, unsigned);
  void (*flame_bear)(unsigned, void *);
  void *(*flame_agent_at)(unsigned, unsigned);
  int (*flame_rand)(void);
  void (*flame_srand)(unsigned);
  unsigned (*flame_bits)(void);
  void (*flame_print)(int, const char *, size_t);
  void (*flame_stop)(const char *, int);
  const unsigned *(*flame_shuffled)(const unsigned *, unsigned);
};

extern struct flame_host flame_host;
extern int iteration_loop, node_number, totalnodes, output_frequency, output_offset;
extern char inputpath[1000], outputpath[1000];

double get_time(void);
int FLAME_integer_in_array(int, int *, int);

/* Of libmboard, what acts on the iterator `i_<message>`. */
#define MB_SUCCESS 0
int MB_Iterator_Rewind(int);
int MB_Iterator_Randomise(int);

struct flame_view *flame_view_numbered(int);
int flame_guarded(int (*)(void));
void *flame_allocate(void *, size_t);
int flame_skip(const char *, int *, char);

/* A view starts over only once it has given NULL. */
static inline void *flame_fetch(struct flame_view *flame_view, void *flame_copy, size_t flame_bytes,
                                size_t flame_words) {
  if (flame_view->flame_fetched == flame_view->flame_count) {
    flame_view->flame_fetched = 0;
    return NULL;
  }
  size_t flame_next = flame_view->flame_order[flame_view->flame_fetched++];
  return memcpy(flame_copy, flame_view->flame_board + flame_next * flame_words, flame_bytes);
}

/* T is a type, and N its name as one word. */
#define FLAME_DECLARE_ARRAYS(T, N)                                                                 \
  typedef struct N##_array {                                                                       \
    int size;                                                                                      \
    int total_size;                                                                                \
    T *array;                                                                                      \
  } N##_array;                                                                                     \
  void init_##N##_array(N##_array *);                                                              \
  void reset_##N##_array(N##_array *);                                                             \
  void free_##N##_array(N##_array *);                                                              \
  void copy_##N##_array(N##_array *, N##_array *);                                                 \
  void remove_##N(N##_array *, int);                                                               \
  void init_##N##_static_array(T *, int);                                                          \
  int read_##N##_static_array(char *, int, int *, T *, int);                                       \
  int read_##N##_dynamic_array(char *, int, int *, N##_array *);                                   \
  void write_##N##_static_array(FILE *, T *, int);                                                 \
  void write_##N##_dynamic_array(FILE *, N##_array *);

#define FLAME_DECLARE_SCALAR(T, N)                                                                 \
  FLAME_DECLARE_ARRAYS(T, N)                                                                       \
  void add_##N(N##_array *, T);                                                                    \
  void print_##N##_array(N##_array *);

#define FLAME_DECLARE_STRUCT(T)                                                                    \
  FLAME_DECLARE_ARRAYS(T, T)                                                                       \
  void init_##T(T *);                                                                              \
  void free_##T(T *);                                                                              \
  void copy_##T(T *, T *);                                                                         \
  void free_##T##_static_array(T *, int);                                                          \
  void copy_##T##_static_array(T *, T *, int);                                                     \
  int read_##T(char *, int, int *, T *);                                                           \
  void write_##T(FILE *, T *);

FLAME_DECLARE_SCALAR(int, int)
FLAME_DECLARE_SCALAR(float, float)
FLAME_DECLARE_SCALAR(double, double)
FLAME_DECLARE_SCALAR(char, char)
char *copy_array_to_str(char_array *);

#pragma GCC visibility pop

/* The analysis would take this for a model's own use of an agent's address. */
#ifdef FLAME_ANALYSIS
#define FLAME_ENTER(A, agent)
#else
#define FLAME_ENTER(A, agent) (flame_running.xmachine_##A = current_xmachine_##A = (agent))
#endif

#define FLAME_EXPORT __attribute__((visibility("default")))

#endif
