/*
 * cotrie: a persistent, crash-safe, memory-mapped trie index.
 *
 * Results. A call returns COTRIE_OK, COTRIE_NOT_FOUND or a negative error, which
 * cotrie_error_message describes. A new handle is NULL after an error.
 *
 * Pointers. Each is NULL or valid: a handle that has not been freed, a string that ends in a NUL, or
 * as many bytes as its length says. NULL bytes are allowed with a length of 0. Any other NULL that a
 * function does not allow gives COTRIE_INVALID. Lent bytes must not be changed or freed.
 *
 * Threads. They may share an index, and a read transaction with its tables. A write transaction with
 * its tables and cursors is for one thread at a time. No call may overlap the freeing of its handle.
 *
 * Processes. After a fork, the child must open the index again. It may free inherited handles, but
 * must not read lent bytes; other calls on them give COTRIE_MISUSE.
 *
 * Files. Only cotrie may change an index and its log, NAME-wal. Values are lent straight from a memory
 * map, so another program that writes or truncates the file can crash yours. Running out of memory
 * aborts the process.
 *
 * This file is made by cbindgen: run `make header`.
 */

#ifndef COTRIE_H
#define COTRIE_H

#include <stddef.h>
#include <stdint.h>

// For cotrie_complete: case makes no difference.
#define COTRIE_IGNORE_CASE 256

// For cotrie_complete: accents make no difference.
#define COTRIE_IGNORE_ACCENTS 512

// For cotrie_complete: a swap of two neighbours is one edit.
#define COTRIE_TRANSPOSE 1024

// For cotrie_complete: measure the distance to whole keys, for spelling suggestions.
#define COTRIE_WHOLE_KEYS 2048

// For cotrie_open and cotrie_open_table: make it if there is none.
#define COTRIE_CREATE 1

// For cotrie_open and cotrie_open_table: keys have weights. One that exists must have been made so.
#define COTRIE_RANKED 2

// For cotrie_open: only read. That needs no write permission, and works beside a live writer.
#define COTRIE_READ_ONLY 4

// For cotrie_open: compare checksums in every read, so that rot gives COTRIE_DAMAGED.
#define COTRIE_CHECKED_READS 8

// For cotrie_backup: replace an index that is there.
#define COTRIE_REPLACE 16

// For cotrie_options_set: the milliseconds to wait for another writer to close; 0 unless set.
#define COTRIE_OPTION_TIMEOUT_MS 1

// For cotrie_options_set: a fixed size in bytes for a new file, which otherwise grows as needed.
#define COTRIE_OPTION_SIZE_LIMIT 2

// For cotrie_options_set: the bytes that the log may grow to under an old read; 1 GiB unless set.
#define COTRIE_OPTION_LOG_LIMIT 3

// How a call went. Errors are negative, and later releases may add more.
typedef enum {
  // It was done.
  COTRIE_OK = 0,
  // There is no such key, or a cursor has run off its end. This is not an error.
  COTRIE_NOT_FOUND = 1,
  // An argument is NULL, past its limit, or not right for this handle.
  COTRIE_INVALID = -1,
  // The system refused an operation; see cotrie_error_errno.
  COTRIE_IO = -2,
  // There is no file at the path.
  COTRIE_NO_INDEX = -3,
  // The index has no table of that name.
  COTRIE_NO_TABLE = -4,
  // The file or table is there already, or another kind of file is in the way.
  COTRIE_EXISTS = -5,
  // The file is not an index, or not one that this release can use.
  COTRIE_FORMAT = -6,
  // The file or its log is damaged.
  COTRIE_DAMAGED = -7,
  // Another writer has the index open.
  COTRIE_LOCKED = -8,
  // The index or its log is at its limit. The change was not made.
  COTRIE_FULL = -9,
  // The handle is read-only, has ended, or is the parent's after a fork; or the call would wait
  // for this thread's own transaction.
  COTRIE_MISUSE = -10,
  // Any other failure, such as a write after one that failed.
  COTRIE_FAILED = -11,
  // A bug in cotrie. End the transaction, and close the index.
  COTRIE_PANIC = -12,
} cotrie_status;

// A place among the keys of a table. One thread at a time may use it.
typedef struct cotrie_cursor cotrie_cursor;

// An open index. Threads may share it.
typedef struct cotrie_index cotrie_index;

// The results of a search. They are copies, and may outlive their transaction.
typedef struct cotrie_matches cotrie_matches;

// Settings for cotrie_open.
typedef struct cotrie_options cotrie_options;

// One table of a transaction, which owns it: an ordered map from bytes to bytes.
typedef struct cotrie_table cotrie_table;

// A transaction: one commit to read, or changes that take effect together.
typedef struct cotrie_txn cotrie_txn;

// Bytes that are lent to the caller. They do not end in a NUL, and have no alignment.
typedef struct {
  const char *data;
  size_t len;
} cotrie_bytes;

// A key with its value and weight. The function that fills it says how long the bytes last.
typedef struct {
  cotrie_bytes key;
  cotrie_bytes value;
  // 0 unless the table is ranked.
  uint64_t weight;
} cotrie_entry;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The file, cause and remedy of this thread's last error, in UTF-8; "" if there was none.
// The library owns the text, which lasts until this thread's next error.
const char *cotrie_error_message(void);

// The system's error number, if this thread's last error was COTRIE_IO and had one; otherwise 0.
int cotrie_error_errno(void);

// The library's version, such as "1.1.0". The text is static.
const char *cotrie_version(void);

// Looks up a key, or returns COTRIE_NOT_FOUND. `value` may be NULL.
// The value is lent until the transaction ends or makes a change.
cotrie_status cotrie_get(const cotrie_table *table,
                         const void *key,
                         size_t key_len,
                         cotrie_bytes *value);

// Gets the weight of a key, or returns COTRIE_NOT_FOUND. Nothing is lent.
cotrie_status cotrie_get_weight(const cotrie_table *table,
                                const void *key,
                                size_t key_len,
                                uint64_t *weight);

// Finds the longest key that `text` starts with, or returns COTRIE_NOT_FOUND.
// The entry's key points into `text`, and its value is lent as by cotrie_get.
cotrie_status cotrie_longest_prefix(const cotrie_table *table,
                                    const void *text,
                                    size_t text_len,
                                    cotrie_entry *entry);

// Counts the keys that start with `prefix`, without reading them. Nothing is lent.
cotrie_status cotrie_count(const cotrie_table *table,
                           const void *prefix,
                           size_t prefix_len,
                           uint64_t *count);

// Stores a value of up to 1 GiB under a key of up to 65,535 bytes. Both are copied.
// In a ranked table a new key weighs 0, and an old one keeps its weight.
cotrie_status cotrie_put(const cotrie_table *table,
                         const void *key,
                         size_t key_len,
                         const void *value,
                         size_t value_len);

// Like cotrie_put, with a weight of up to INT64_MAX. The table must be ranked.
cotrie_status cotrie_put_weighted(const cotrie_table *table,
                                  const void *key,
                                  size_t key_len,
                                  const void *value,
                                  size_t value_len,
                                  uint64_t weight);

// Changes the weight of a key, or returns COTRIE_NOT_FOUND. The key is not kept.
cotrie_status cotrie_set_weight(const cotrie_table *table,
                                const void *key,
                                size_t key_len,
                                uint64_t weight);

// Removes a key, or returns COTRIE_NOT_FOUND. The key is not kept.
cotrie_status cotrie_delete(const cotrie_table *table, const void *key, size_t key_len);

// Removes the keys that start with `prefix`, which is not kept. `count` may be NULL.
cotrie_status cotrie_delete_prefix(const cotrie_table *table,
                                   const void *prefix,
                                   size_t prefix_len,
                                   uint64_t *count);

// Opens a cursor over the keys that start with `prefix`, which is copied; with a length of 0, over all.
// Free it with cotrie_cursor_close, before or after its transaction ends.
//
// Each move returns COTRIE_NOT_FOUND or fills `entry`, which may be NULL. The entry's key is lent until
// the cursor moves or is closed, and its value as by cotrie_get. A cursor sees the changes of its write
// transaction, and may stand on a key that is removed.
cotrie_status cotrie_cursor_open(const cotrie_table *table,
                                 const void *prefix,
                                 size_t prefix_len,
                                 cotrie_cursor **cursor);

// Moves to the next key; a new cursor moves to the first. The entry is lent.
cotrie_status cotrie_cursor_next(cotrie_cursor *cursor, cotrie_entry *entry);

// Moves to the previous key; a new cursor moves to the last. The entry is lent.
cotrie_status cotrie_cursor_prev(cotrie_cursor *cursor, cotrie_entry *entry);

// Moves to the first key. The entry is lent.
cotrie_status cotrie_cursor_first(cotrie_cursor *cursor, cotrie_entry *entry);

// Moves to the last key. The entry is lent.
cotrie_status cotrie_cursor_last(cotrie_cursor *cursor, cotrie_entry *entry);

// Moves to the first key at or after `key`, which is not kept. The entry is lent.
cotrie_status cotrie_cursor_seek(cotrie_cursor *cursor,
                                 const void *key,
                                 size_t key_len,
                                 cotrie_entry *entry);

// Moves to the last key at or before `key`, which is not kept. The entry is lent.
cotrie_status cotrie_cursor_seek_back(cotrie_cursor *cursor,
                                      const void *key,
                                      size_t key_len,
                                      cotrie_entry *entry);

// Frees a cursor. NULL is allowed.
void cotrie_cursor_close(cotrie_cursor *cursor);

// Finds up to `limit` keys that start with something within `distance` edits of `text`: the fewest
// edits first, then the greatest weight, then in key order. The text is UTF-8 and is not kept, and
// the distance is at most 7. Free the results, even if there are none, with cotrie_matches_free.
cotrie_status cotrie_complete(const cotrie_table *table,
                              const char *text,
                              size_t text_len,
                              uint32_t distance,
                              uint32_t flags,
                              size_t limit,
                              cotrie_matches **matches);

// The number of results; 0 for NULL. Nothing is lent.
size_t cotrie_matches_count(const cotrie_matches *matches);

// Gets the result at `position`, or returns COTRIE_NOT_FOUND past the last. `entry` and `distance`
// may be NULL. The entry is lent until the results are freed.
cotrie_status cotrie_matches_get(const cotrie_matches *matches,
                                 size_t position,
                                 cotrie_entry *entry,
                                 uint32_t *distance);

// Frees results. NULL is allowed.
void cotrie_matches_free(cotrie_matches *matches);

// The table without a name, which every index has; NULL for NULL. The transaction owns it.
cotrie_table *cotrie_main_table(const cotrie_txn *txn);

// Opens a named table, with COTRIE_CREATE, COTRIE_RANKED, both or neither. The name is UTF-8, and is
// copied. The transaction owns the table, and frees it when it ends.
cotrie_status cotrie_open_table(const cotrie_txn *txn,
                                const char *name,
                                uint32_t flags,
                                cotrie_table **table);

// Gets the name of the table at `position` in the order of names, or returns COTRIE_NOT_FOUND past
// the last. The name is lent until the transaction ends, and a NUL follows it.
cotrie_status cotrie_table_name(const cotrie_txn *txn, size_t position, cotrie_bytes *name);

// Removes a table with all its keys, or returns COTRIE_NOT_FOUND. The name is not kept.
// Calls on a handle of that table then return COTRIE_NO_TABLE.
cotrie_status cotrie_drop_table(const cotrie_txn *txn, const char *name);

// Makes the changes durable, and frees the transaction and its tables whatever it returns.
// After COTRIE_IO the next open finds all of the changes or none; after other errors, none.
cotrie_status cotrie_commit(cotrie_txn *txn);

// Ends a read, or discards the changes of a write. It frees the transaction and its tables.
// NULL is allowed.
void cotrie_abort(cotrie_txn *txn);

// Makes the default settings. Free them with cotrie_options_free.
cotrie_options *cotrie_options_new(void);

// Sets one COTRIE_OPTION. cotrie_open checks the value. The caller keeps the settings.
cotrie_status cotrie_options_set(cotrie_options *options, uint32_t option, uint64_t value);

// Frees settings. NULL is allowed.
void cotrie_options_free(cotrie_options *options);

// Opens an index, and recovers it after a crash. The flags are COTRIE_CREATE or COTRIE_READ_ONLY,
// COTRIE_RANKED and COTRIE_CHECKED_READS. One handle at a time, across all processes, may write.
// `options` may be NULL; neither it nor the path is kept. Free the index with cotrie_close.
cotrie_status cotrie_open(const char *path,
                          uint32_t flags,
                          const cotrie_options *options,
                          cotrie_index **index);

// Frees an index, whatever it returns; every commit is durable already. NULL is allowed.
// Its transactions stay usable, and a write transaction keeps the file open until it ends.
cotrie_status cotrie_close(cotrie_index *index);

// Starts to read the newest commit, without waiting. Free the transaction with cotrie_abort.
// Beside a busy writer, do not keep it for long: the log grows until it and its cursors are freed.
cotrie_status cotrie_begin_read(const cotrie_index *index, cotrie_txn **txn);

// Starts a write transaction, once the threads that asked before have had their turns. A change that
// fails has no effect, and the transaction can go on. Free it with cotrie_commit or cotrie_abort.
cotrie_status cotrie_begin_write(const cotrie_index *index,
                                 cotrie_txn **txn);

// Rewrites an index as small as it can be, and without a size limit. The caller keeps the index.
cotrie_status cotrie_compact(const cotrie_index *index);

// Copies the newest commit to a new file, beside a live writer too. The flags are 0 or COTRIE_REPLACE.
// The paths are not kept.
cotrie_status cotrie_backup(const char *path,
                            const char *copy,
                            uint32_t flags);

// Checks a whole file, and returns COTRIE_DAMAGED with the first fault as the message.
// The path is not kept.
cotrie_status cotrie_verify(const char *path);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* COTRIE_H */
