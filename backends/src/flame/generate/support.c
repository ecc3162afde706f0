/* What every model is linked with. The C library's functions are replaced where a run needs them
 * to be ordered, the same on every machine, or its own. A model may replace them in turn. */
#include "flame.h"

#include <setjmp.h>
#include <stdarg.h>
#include <time.h>

#define FLAME_REPLACES __attribute__((weak))

struct flame_host flame_host;
int iteration_loop, node_number, totalnodes = 1, output_frequency = 1, output_offset;
char inputpath[1000], outputpath[1000];

static __thread jmp_buf *flame_way_out;

/* Ends the function that is running, and with it the run. */
_Noreturn static void flame_stop(const char *cause) {
  flame_host.flame_stop(cause, flame_way_out != NULL);
  _longjmp(*flame_way_out, 1);
}

int flame_guarded(int (*function)(void)) {
  jmp_buf way_out;
  if (_setjmp(way_out)) {
    flame_way_out = NULL;
    return 0;
  }
  flame_way_out = &way_out;
  int result = function();
  flame_way_out = NULL;
  return result;
}

FLAME_REPLACES void exit(int status) {
  char cause[40];
  snprintf(cause, sizeof cause, "it called exit(%d)", status);
  flame_stop(cause);
}

#ifdef __GLIBC__
FLAME_REPLACES _Noreturn void __assert_fail(const char *test, const char *file, unsigned line,
                                            const char *function) {
  char cause[1000];
  snprintf(cause, sizeof cause, "%s:%u: in `%s`, the assertion `%s` does not hold", file, line,
           function, test);
  flame_stop(cause);
}
#endif

void *flame_allocate(void *old, size_t bytes) {
  void *memory = old ? realloc(old, bytes) : malloc(bytes + !bytes);
  if (!memory)
    flame_stop("there is no memory left for an array or an agent");
  /* `calloc` would pass by the thread's cache of small blocks. */
  if (!old)
    explicit_bzero(memory, bytes);
  return memory;
}

FLAME_REPLACES int rand(void) { return flame_host.flame_rand(); }
FLAME_REPLACES long random(void) { return flame_host.flame_rand(); }
FLAME_REPLACES void srand(unsigned seed) { flame_host.flame_srand(seed); }
FLAME_REPLACES void srandom(unsigned seed) { flame_host.flame_srand(seed); }

static unsigned short flame_state48[3];

FLAME_REPLACES double drand48(void) { return erand48(flame_state48); }
FLAME_REPLACES long lrand48(void) { return nrand48(flame_state48); }
FLAME_REPLACES long mrand48(void) { return jrand48(flame_state48); }

FLAME_REPLACES void srand48(long seed) {
  flame_state48[0] = 0x330e;
  flame_state48[1] = (unsigned short)seed;
  flame_state48[2] = (unsigned short)(seed >> 16);
}

static int flame_print(FILE *stream, const char *format, va_list arguments) {
  if (stream != stdout && stream != stderr)
    return vfprintf(stream, format, arguments);
  char line[512], *text = line;
  va_list again;
  va_copy(again, arguments);
  int length = vsnprintf(line, sizeof line, format, arguments);
  if (length >= (int)sizeof line) {
    text = flame_allocate(NULL, (size_t)length + 1);
    vsnprintf(text, (size_t)length + 1, format, again);
  }
  va_end(again);
  if (length > 0)
    flame_host.flame_print(stream == stderr, text, (size_t)length);
  if (text != line)
    free(text);
  return length;
}

FLAME_REPLACES int fprintf(FILE *stream, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = flame_print(stream, format, arguments);
  va_end(arguments);
  return length;
}

FLAME_REPLACES int printf(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = flame_print(stdout, format, arguments);
  va_end(arguments);
  return length;
}

FLAME_REPLACES int puts(const char *text) { return printf("%s\n", text); }

/* Stable, and with the comparisons of glibc 2.36 in their order: they may draw random numbers. */
static void flame_merge_sort(char *all, size_t count, size_t size,
                             int (*compare)(const void *, const void *), char *spare) {
  if (count < 2)
    return;
  char *left = all, *middle = all + count / 2 * size, *right = middle, *end = all + count * size;
  flame_merge_sort(left, count / 2, size, compare, spare);
  flame_merge_sort(right, count - count / 2, size, compare, spare);
  char *merged = spare;
  for (; left < middle && right < end; merged += size) {
    char **next = compare(left, right) <= 0 ? &left : &right;
    memcpy(merged, *next, size);
    *next += size;
  }
  memcpy(merged, left, (size_t)(middle - left));
  memcpy(all, spare, (size_t)(right - all));
}

FLAME_REPLACES void qsort(void *all, size_t count, size_t size,
                          int (*compare)(const void *, const void *)) {
  char *spare = flame_allocate(NULL, count * size);
  flame_merge_sort(all, count, size, compare, spare);
  free(spare);
}

int MB_Iterator_Rewind(int iterator) {
  flame_view_numbered(iterator)->flame_fetched = 0;
  return MB_SUCCESS;
}

int MB_Iterator_Randomise(int iterator) {
  struct flame_view *view = flame_view_numbered(iterator);
  if (view->flame_count > 1)
    view->flame_order = flame_host.flame_shuffled(view->flame_order, view->flame_count);
  return MB_Iterator_Rewind(iterator);
}

double get_time(void) {
  struct timespec now;
  timespec_get(&now, TIME_UTC);
  return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

int FLAME_integer_in_array(int number, int *all, int count) {
  for (int at = 0; at < count; at++)
    if (all[at] == number)
      return 1;
  return 0;
}

/* Passes over spaces, and then over `mark` if that is next. */
int flame_skip(const char *text, int *at, char mark) {
  *at += (int)strspn(text + *at, " ");
  int is_next = text[*at] == mark;
  *at += is_next;
  return is_next;
}

char *copy_array_to_str(char_array *text) {
  return memcpy(flame_allocate(NULL, (size_t)text->size + 1), text->array, (size_t)text->size);
}

FLAME_EXPORT void flame_connect(const struct flame_host *host, const char *input,
                                const char *output) {
  flame_host = *host;
  snprintf(inputpath, sizeof inputpath, "%s", input);
  snprintf(outputpath, sizeof outputpath, "%s", output);
}

FLAME_EXPORT void flame_set_iteration(int iteration) { iteration_loop = iteration; }
