/* Defines what flame.h declares for the arrays of a type.
 *
 * One element is handled by P##init_##N, P##free_##N, P##copy_##N, P##read_##N and P##write_##N.
 * The prefix P is empty for a data type, whose functions a model may call itself. TEXT is 1 for
 * characters, which have no braces or commas, and a NUL behind them. */
#ifndef FLAME_ARRAYS_H
#define FLAME_ARRAYS_H

#include "flame.h"

#define FLAME_DEFINE_ARRAYS(T, N, P, TEXT)                                                         \
  void init_##N##_array(N##_array *list_) {                                                        \
    list_->size = 0;                                                                               \
    list_->total_size = ARRAY_BLOCK_SIZE;                                                          \
    list_->array = flame_allocate(NULL, ARRAY_BLOCK_SIZE * sizeof(T));                             \
  }                                                                                                \
  void reset_##N##_array(N##_array *list_) { list_->size = 0; }                                    \
  void free_##N##_array(N##_array *list_) {                                                        \
    for (int at_ = 0; at_ < list_->size; at_++)                                                    \
      P##free_##N(&list_->array[at_]);                                                             \
    free(list_->array);                                                                            \
  }                                                                                                \
  static void flame_push_##N(N##_array *list_, T *owned_) {                                        \
    if (list_->size + (TEXT) >= list_->total_size) {                                               \
      int grown_ = (int)(list_->total_size * ARRAY_GROWTH_RATE);                                   \
      list_->total_size = grown_ < ARRAY_BLOCK_SIZE ? ARRAY_BLOCK_SIZE : grown_;                   \
      list_->array = flame_allocate(list_->array, list_->total_size * sizeof(T));                  \
    }                                                                                              \
    list_->array[list_->size++] = *owned_;                                                         \
    if (TEXT)                                                                                      \
      memset(&list_->array[list_->size], 0, sizeof(T));                                            \
  }                                                                                                \
  void copy_##N##_array(N##_array *from_, N##_array *to_) {                                        \
    for (int at_ = 0, count_ = from_->size; at_ < count_; at_++) {                                 \
      T element_;                                                                                  \
      P##init_##N(&element_);                                                                      \
      P##copy_##N(&from_->array[at_], &element_);                                                  \
      flame_push_##N(to_, &element_);                                                              \
    }                                                                                              \
  }                                                                                                \
  void remove_##N(N##_array *list_, int at_) {                                                     \
    if (at_ < 0 || at_ >= list_->size)                                                             \
      return;                                                                                      \
    P##free_##N(&list_->array[at_]);                                                               \
    list_->size--;                                                                                 \
    memmove(&list_->array[at_], &list_->array[at_ + 1], (list_->size - at_) * sizeof(T));          \
  }                                                                                                \
  void init_##N##_static_array(T *all_, int count_) {                                              \
    for (int at_ = 0; at_ < count_; at_++)                                                         \
      P##init_##N(&all_[at_]);                                                                     \
  }                                                                                                \
  int read_##N##_dynamic_array(char *text_, int length_, int *at_, N##_array *list_) {             \
    if (!flame_skip(text_, at_, '{') && !(TEXT))                                                   \
      return -1;                                                                                   \
    while ((TEXT) ? !strchr(",}", text_[*at_]) : !flame_skip(text_, at_, '}')) {                   \
      T element_;                                                                                  \
      P##init_##N(&element_);                                                                      \
      int fault_ = P##read_##N(text_, length_, at_, &element_);                                    \
      flame_push_##N(list_, &element_);                                                            \
      if (fault_)                                                                                  \
        return -1;                                                                                 \
      if (!(TEXT))                                                                                 \
        flame_skip(text_, at_, ',');                                                               \
    }                                                                                              \
    return 0;                                                                                      \
  }                                                                                                \
  int read_##N##_static_array(char *text_, int length_, int *at_, T *all_, int count_) {           \
    N##_array list_;                                                                               \
    init_##N##_array(&list_);                                                                      \
    int fault_ = read_##N##_dynamic_array(text_, length_, at_, &list_);                            \
    for (int next_ = 0; next_ < count_ && next_ < list_.size; next_++)                             \
      P##copy_##N(&list_.array[next_], &all_[next_]);                                              \
    free_##N##_array(&list_);                                                                      \
    return fault_;                                                                                 \
  }                                                                                                \
  void write_##N##_static_array(FILE *file_, T *all_, int count_) {                                \
    fprintf(file_, "%s", (TEXT) ? "" : "{");                                                       \
    for (int at_ = 0; at_ < count_; at_++) {                                                       \
      fprintf(file_, "%s", (TEXT) || at_ == 0 ? "" : ", ");                                        \
      P##write_##N(file_, &all_[at_]);                                                             \
    }                                                                                              \
    fprintf(file_, "%s", (TEXT) ? "" : "}");                                                       \
  }                                                                                                \
  void write_##N##_dynamic_array(FILE *file_, N##_array *list_) {                                  \
    write_##N##_static_array(file_, list_->array, list_->size);                                    \
  }

/* FORMAT prints one. */
#define FLAME_DEFINE_SCALAR(T, N, TEXT, FORMAT)                                                    \
  static void flame_init_##N(T *number_) { *number_ = 0; }                                         \
  static void flame_free_##N(T *number_) { (void)number_; }                                        \
  static void flame_copy_##N(const T *from_, T *to_) { *to_ = *from_; }                            \
  static int flame_read_##N(char *text_, int length_, int *at_, T *number_) {                      \
    char *start_ = text_ + *at_, *end_ = start_ + (*start_ != 0);                                  \
    *number_ = (TEXT) ? (T)*start_ : (T)strtod(start_, &end_);                                     \
    *at_ += (int)(end_ - start_);                                                                  \
    return -(end_ == start_ || *at_ > length_);                                                    \
  }                                                                                                \
  static void flame_write_##N(FILE *file_, const T *number_) {                                     \
    if (!(TEXT) || *number_ != 0)                                                                  \
      fprintf(file_, FORMAT, *number_);                                                            \
  }                                                                                                \
  FLAME_DEFINE_ARRAYS(T, N, flame_, TEXT)                                                          \
  void add_##N(N##_array *list_, T number_) { flame_push_##N(list_, &number_); }                   \
  void print_##N##_array(N##_array *list_) {                                                       \
    if (TEXT)                                                                                      \
      printf("%s", (const char *)list_->array);                                                    \
    for (int at_ = 0; !(TEXT) && at_ < list_->size; at_++)                                         \
      printf("%d> " FORMAT, at_, list_->array[at_]);                                               \
  }

#define FLAME_DEFINE_STRUCT(T)                                                                     \
  FLAME_DEFINE_ARRAYS(T, T, , 0)                                                                   \
  void free_##T##_static_array(T *all_, int count_) {                                              \
    for (int at_ = 0; at_ < count_; at_++)                                                         \
      free_##T(&all_[at_]);                                                                        \
  }                                                                                                \
  void copy_##T##_static_array(T *from_, T *to_, int count_) {                                     \
    for (int at_ = 0; at_ < count_; at_++)                                                         \
      copy_##T(&from_[at_], &to_[at_]);                                                            \
  }

#endif
