/* Every function, used well and badly. It runs in an empty folder. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"
#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

static cotrie_index *index_;
static cotrie_txn *txn;
static cotrie_table *table;
static cotrie_cursor *cursor;
static cotrie_bytes value;
static cotrie_entry entry;
static uint64_t number;

static void begin(cotrie_status (*how)(const cotrie_index *, cotrie_txn **)) {
    OK(how(index_, &txn));
    table = cotrie_main_table(txn);
}

static void commits_last_and_aborts_do_not(void) {
    OK(cotrie_put(table, S("a\0b"), S("c\0d")));
    OK(cotrie_put(table, NULL, 0, NULL, 0));
    OK(cotrie_delete(table, S("she")));
    CHECK(cotrie_delete(table, S("she")) == COTRIE_NOT_FOUND);
    OK(cotrie_commit(txn));
    begin(cotrie_begin_write);
    OK(cotrie_delete_prefix(table, S("h"), &number));
    CHECK(number == 3);
    cotrie_abort(txn);
    OK(cotrie_close(index_));

    OK(cotrie_open("index", COTRIE_READ_ONLY | COTRIE_CHECKED_READS, NULL, &index_));
    begin(cotrie_begin_read);
    OK(cotrie_get(table, S("a\0b"), &value));
    CHECK(IS(value, "c\0d"));
    OK(cotrie_get(table, NULL, 0, &value));
    CHECK(IS(value, ""));
    CHECK(cotrie_get(table, S("she"), NULL) == COTRIE_NOT_FOUND);
    OK(cotrie_count(table, S("h"), &number));
    CHECK(number == 3);
    OK(cotrie_longest_prefix(table, S("hersey"), &entry));
    CHECK(IS(entry.key, "hers") && IS(entry.value, "3") && entry.weight == 9);
    FAILS(cotrie_put(table, S("a"), S("")), COTRIE_MISUSE, "read transaction");
    cotrie_txn *refused = txn;
    FAILS(cotrie_begin_write(index_, &refused), COTRIE_MISUSE, "COTRIE_READ_ONLY");
    CHECK(refused == NULL);
}

static void tables_are_apart(void) {
    cotrie_table *users, *same;
    FAILS(cotrie_open_table(txn, "users", 0, &users), COTRIE_NO_TABLE, "users");
    OK(cotrie_open_table(txn, "spare", COTRIE_CREATE, &same));
    OK(cotrie_drop_table(txn, "spare"));
    CHECK(cotrie_drop_table(txn, "spare") == COTRIE_NOT_FOUND);
    FAILS(cotrie_get(same, S("a"), NULL), COTRIE_NO_TABLE, "spare");
    OK(cotrie_open_table(txn, "users", COTRIE_CREATE, &users));
    OK(cotrie_put(users, S("ada"), S("London")));
    OK(cotrie_get(users, S("ada"), &value));
    OK(cotrie_open_table(txn, "users", 0, &same));
    CHECK(cotrie_get(table, S("ada"), NULL) == COTRIE_NOT_FOUND);
    CHECK(same == users && IS(value, "London"));
    FAILS(cotrie_set_weight(users, S("ada"), 1), COTRIE_INVALID, "ranked");
    OK(cotrie_commit(txn));
    begin(cotrie_begin_read);
    OK(cotrie_table_name(txn, 0, &value));
    CHECK(cotrie_table_name(txn, 1, NULL) == COTRIE_NOT_FOUND);
    CHECK(IS(value, "users"));
    OK(cotrie_open_table(txn, value.data, 0, &users));
    OK(cotrie_get(users, S("ada"), NULL));
}

static void lent_bytes_can_be_passed_to_changes(void) {
    static char large[20000];
    memset(large, 'x', sizeof large);
    OK(cotrie_put(table, S("large"), large, sizeof large));
    for (int round = 0; round < 40; round++) {
        OK(cotrie_get(table, S("large"), &value));
        OK(cotrie_put(table, value.data, (size_t)round, value.data, value.len));
    }
    OK(cotrie_get(table, large, 39, &value));
    CHECK(value.len == sizeof large && memcmp(value.data, large, sizeof large) == 0);
    OK(cotrie_cursor_open(table, S("x"), &cursor));
    while (cotrie_cursor_next(cursor, &entry) == COTRIE_OK)
        OK(cotrie_delete(table, entry.key.data, entry.key.len));
    cotrie_cursor_close(cursor);
    OK(cotrie_count(table, S("x"), &number));
    CHECK(number == 0);
}

static void completion_gives_the_closest_and_then_the_heaviest(void) {
    cotrie_matches *matches;
    uint32_t distance;
    OK(cotrie_set_weight(table, S("his"), 20));
    OK(cotrie_get_weight(table, S("his"), &number));
    CHECK(number == 20);
    OK(cotrie_complete(table, S("SIH"), 1, COTRIE_IGNORE_CASE | COTRIE_WHOLE_KEYS, 9, &matches));
    CHECK(cotrie_matches_count(matches) == 0);
    cotrie_matches_free(matches);
    OK(cotrie_complete(table, S("ihs"), 1, COTRIE_TRANSPOSE, 9, &matches));
    OK(cotrie_matches_get(matches, 0, &entry, NULL));
    CHECK(IS(entry.key, "his"));
    cotrie_matches_free(matches);
    OK(cotrie_complete(table, S("HÉ"), 1, COTRIE_IGNORE_CASE | COTRIE_IGNORE_ACCENTS, 3, &matches));
    cotrie_abort(txn);
    txn = NULL;
    CHECK(cotrie_matches_count(matches) == 3);
    OK(cotrie_matches_get(matches, 0, &entry, &distance));
    CHECK(IS(entry.key, "hers") && distance == 0);
    OK(cotrie_matches_get(matches, 2, &entry, &distance));
    CHECK(IS(entry.key, "his") && IS(entry.value, "2") && entry.weight == 20 && distance == 1);
    CHECK(cotrie_matches_get(matches, 3, &entry, NULL) == COTRIE_NOT_FOUND);
    cotrie_matches_free(matches);
}

static void handles_can_be_freed_in_any_order(void) {
    OK(cotrie_cursor_open(table, NULL, 0, &cursor));
    OK(cotrie_close(index_));
    OK(cotrie_put(table, S("a"), S("late")));
    OK(cotrie_commit(txn));
    FAILS(cotrie_cursor_next(cursor, &entry), COTRIE_MISUSE, "ended");
    cotrie_cursor_close(cursor);
    OK(cotrie_open("index", 0, NULL, &index_));
    begin(cotrie_begin_read);
    OK(cotrie_cursor_open(table, NULL, 0, &cursor));
    OK(cotrie_commit(txn));
    OK(cotrie_close(index_));
    txn = NULL, index_ = NULL;
    OK(cotrie_cursor_next(cursor, &entry));
    CHECK(IS(entry.value, "late"));
    cotrie_cursor_close(cursor);
}

static void bad_arguments_are_named(void) {
    cotrie_index *other;
    cotrie_matches *matches;
    cotrie_txn *nested;
    FAILS(cotrie_get(NULL, S("a"), NULL), COTRIE_INVALID, "table is NULL");
    FAILS(cotrie_get(table, NULL, 1, NULL), COTRIE_INVALID, "NULL");
    FAILS(cotrie_get(table, "a", (size_t)-1, NULL), COTRIE_INVALID, "length");
    FAILS(cotrie_put(table, "a", 65536, S("")), COTRIE_INVALID, "65535");
    FAILS(cotrie_put_weighted(table, S("a"), S(""), UINT64_MAX), COTRIE_INVALID, "weight");
    FAILS(cotrie_complete(table, S("\xff"), 0, 0, 1, &matches), COTRIE_INVALID, "UTF-8");
    FAILS(cotrie_complete(table, S("a"), 8, 0, 1, &matches), COTRIE_INVALID, "distance");
    FAILS(cotrie_cursor_next(NULL, NULL), COTRIE_INVALID, "cursor");
    FAILS(cotrie_commit(NULL), COTRIE_INVALID, "transaction");
    FAILS(cotrie_begin_write(index_, &nested), COTRIE_MISUSE, "already");
    FAILS(cotrie_open(NULL, 0, NULL, &other), COTRIE_INVALID, "path");
    FAILS(cotrie_open("x", 0, NULL, NULL), COTRIE_INVALID, "NULL");
    FAILS(cotrie_open("x", COTRIE_CREATE | COTRIE_READ_ONLY, NULL, &other), COTRIE_INVALID, "flags");
    FAILS(cotrie_open("x", 0, NULL, &other), COTRIE_NO_INDEX, "x: no such index");
    FAILS(cotrie_open("index", 0, NULL, &other), COTRIE_LOCKED, "another writer");
    FAILS(cotrie_open("index/x", COTRIE_CREATE, NULL, &other), COTRIE_IO, "index/x");
    CHECK(cotrie_error_errno() == ENOTDIR);
    cotrie_cursor_close(NULL), cotrie_matches_free(NULL), cotrie_options_free(NULL);
}

static void a_size_limit_holds_until_compaction(void) {
    static char large[100000];
    cotrie_options *options = cotrie_options_new();
    OK(cotrie_options_set(options, COTRIE_OPTION_SIZE_LIMIT, 65536));
    OK(cotrie_options_set(options, COTRIE_OPTION_TIMEOUT_MS, 1));
    OK(cotrie_options_set(options, COTRIE_OPTION_LOG_LIMIT, 1 << 20));
    FAILS(cotrie_options_set(options, 99, 0), COTRIE_INVALID, "99");
    cotrie_abort(txn);
    OK(cotrie_close(index_));
    OK(cotrie_open("small", COTRIE_CREATE, options, &index_));
    cotrie_options_free(options);
    begin(cotrie_begin_write);
    FAILS(cotrie_put(table, S("a"), large, sizeof large), COTRIE_FULL, "full");
    OK(cotrie_commit(txn));
    OK(cotrie_compact(index_));
    begin(cotrie_begin_write);
    OK(cotrie_put(table, S("a"), large, sizeof large));
}

static void damage_is_found(void) {
    OK(cotrie_backup("index", "copy", 0));
    FAILS(cotrie_backup("index", "copy", 0), COTRIE_EXISTS, "copy");
    OK(cotrie_backup("index", "copy", COTRIE_REPLACE));
    OK(cotrie_verify("copy"));
    FILE *text = fopen("text", "w");
    CHECK(text && fputs("no index", text) >= 0 && fclose(text) == 0);
    FAILS(cotrie_backup("index", "text", COTRIE_REPLACE), COTRIE_EXISTS, "text");
    CHECK(truncate("copy", 9000) == 0);
    FAILS(cotrie_verify("copy"), COTRIE_DAMAGED, "copy");
}

static void a_child_cannot_disturb_its_parent(void) {
    int status;
    OK(cotrie_put(table, S("new"), S("")));
    if (fork() == 0) {
        FAILS(cotrie_get(table, S("he"), NULL), COTRIE_MISUSE, "fork");
        FAILS(cotrie_commit(txn), COTRIE_MISUSE, "fork");
        FAILS(cotrie_begin_read(index_, &txn), COTRIE_MISUSE, "fork");
        OK(cotrie_close(index_));
        OK(cotrie_open("index", COTRIE_READ_ONLY, NULL, &index_));
        begin(cotrie_begin_read);
        CHECK(cotrie_get(table, S("new"), NULL) == COTRIE_NOT_FOUND);
        /* The parent's transaction is never freed here, so leave without a leak check. */
        execlp("true", "true", (char *)NULL);
        _exit(1);
    }
    CHECK(wait(&status) > 0 && status == 0);
    OK(cotrie_commit(txn));
    begin(cotrie_begin_read);
    OK(cotrie_get(table, S("new"), NULL));
}

int main(void) {
    void (*tests[])(void) = {
        commits_last_and_aborts_do_not,
        tables_are_apart,
        lent_bytes_can_be_passed_to_changes,
        completion_gives_the_closest_and_then_the_heaviest,
        handles_can_be_freed_in_any_order,
        bad_arguments_are_named,
        a_size_limit_holds_until_compaction,
        damage_is_found,
        a_child_cannot_disturb_its_parent,
    };
    size_t count = sizeof tests / sizeof *tests;
    CHECK(strcmp(cotrie_version(), VERSION) == 0);
    for (size_t test = 0; test < count; test++) {
        OK(cotrie_open("index", COTRIE_CREATE | COTRIE_RANKED, NULL, &index_));
        begin(cotrie_begin_write);
        OK(cotrie_put(table, S("she"), S("0")));
        OK(cotrie_put_weighted(table, S("he"), S("1"), 5));
        OK(cotrie_put(table, S("his"), S("2")));
        OK(cotrie_put_weighted(table, S("hers"), S("3"), 9));
        OK(cotrie_commit(txn));
        begin(cotrie_begin_write);
        tests[test]();
        cotrie_abort(txn);
        OK(cotrie_close(index_));
        OK(cotrie_verify("index"));
        CHECK(unlink("index") == 0);
    }
    printf("%zu passed, 0 failed\n", count);
    return 0;
}
