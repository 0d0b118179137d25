// Calls every function of fks.h, in an empty directory. It is valid as C99 and as C++.
#define _POSIX_C_SOURCE 200809L
#include <fks.h>
#include <glob.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CHECK(claim) ((claim) ? (void)0 : fail(__LINE__, #claim))
#define OK(call) CHECK((call) == FKS_OK)
#define FAILS(call, code, words) \
    CHECK((call) == (code) && error.status == (code) && strstr(error.message, words))

enum { ORDERS = 3000 };

static fks_error error;

static void fail(int line, const char *claim) {
    fprintf(stderr, "line %d: %s\nlast message: %s\n", line, claim, error.message);
    exit(1);
}

static bool is(fks_bytes bytes, const char *text) {
    return bytes.data && bytes.len == strlen(text) && !memcmp(bytes.data, text, bytes.len);
}

static uint64_t info(const fks_index *index, uint32_t which) {
    uint64_t fact;
    OK(fks_info(index, which, &fact));
    return fact;
}

static fks_builder *start(uint32_t key_type, uint32_t value_type) {
    fks_builder *builder;
    OK(fks_builder_new(key_type, value_type, &builder, &error));
    OK(fks_builder_set(builder, FKS_BUILD_SEED, 1, &error));
    OK(fks_builder_set(builder, FKS_BUILD_THREADS, 1, &error));
    return builder;
}

static fks_index *finish(fks_builder *builder, const char *path) {
    fks_index *index;
    OK(fks_builder_write(builder, path, &error));
    fks_builder_free(builder);
    OK(fks_open(path, FKS_OPEN_VERIFY | FKS_OPEN_PREFAULT, &index, &error));
    return index;
}

static void bytes_and_metadata(void) {
    const fks_bytes nothing = {NULL, 0}, with_nul = {"a\0b", 3};
    fks_builder *builder = start(FKS_KEY_BYTES, FKS_VALUE_BYTES);
    OK(fks_builder_set(builder, FKS_BUILD_ALIGN, 16, &error));
    OK(fks_builder_set(builder, FKS_BUILD_MEMORY, 1, &error));
    OK(fks_builder_set_tmp_dir(builder, ".", &error));
    OK(fks_builder_set_metadata(builder, "day", "Monday", &error));
    OK(fks_insert(builder, nothing, fks_text("no key"), &error));
    OK(fks_insert(builder, with_nul, nothing, &error));
    fks_index *index = finish(builder, "bytes.fks");

    fks_bytes name, value, keys[] = {with_nul, fks_text("a"), nothing}, values[3];
    OK(fks_get(index, nothing, NULL, &value));
    CHECK(is(value, "no key") && (uintptr_t)value.data % 16 == 0);
    CHECK(fks_get(index, fks_text("a"), NULL, &value) == FKS_ABSENT);
    OK(fks_get_many(index, keys, 3, NULL, values));
    CHECK(is(values[0], "") && !values[1].data && is(values[2], "no key"));
    CHECK(info(index, FKS_INFO_ALIGN) == 16 && (uintptr_t)values[0].data % 16 == 0);
    OK(fks_get_many(index, NULL, 0, NULL, NULL));

    OK(fks_metadata(index, "day", &value));
    CHECK(is(value, "Monday") && fks_metadata(index, "\xff", &value) == FKS_ABSENT);
    OK(fks_metadata_at(index, 0, &name, &value));
    CHECK(is(name, "day") && is(value, "Monday"));
    CHECK(fks_metadata_at(index, 1, &name, &value) == FKS_ABSENT);
    CHECK(info(index, FKS_INFO_KEYS) == 2 && info(index, FKS_INFO_COMPRESSED) == 0);
    fks_close(index);
}

static void numbers(void) {
    uint64_t room, whole;
    int64_t negative;
    double real;
    fks_bytes key, value;
    fks_iter *iter;
    for (uint32_t type = FKS_VALUE_NONE; type <= FKS_VALUE_F64; type++) {
        fks_builder *builder = start(FKS_KEY_I64, type);
        fks_bytes minus_seven = fks_integer_key((uint64_t)-7, &room);
        OK(type == FKS_VALUE_U64   ? fks_insert_u64(builder, minus_seven, 300, &error)
           : type == FKS_VALUE_I64 ? fks_insert_i64(builder, minus_seven, -300, &error)
           : type == FKS_VALUE_F64 ? fks_insert_f64(builder, minus_seven, 0.5, &error)
                                   : fks_insert_key(builder, minus_seven, &error));
        fks_index *index = finish(builder, "numbers.fks");
        CHECK(info(index, FKS_INFO_KEY_TYPE) == FKS_KEY_I64);
        CHECK(info(index, FKS_INFO_VALUE_TYPE) == type);
        OK(fks_iter_new(index, &iter));
        OK(fks_iter_next(iter, &key, &value));
        CHECK(fks_decode_i64(key, &negative) == FKS_OK && negative == -7);
        if (type == FKS_VALUE_NONE) {
            CHECK(is(value, "") && fks_decode_u64(value, &whole) == FKS_ERROR_USAGE);
        } else if (type == FKS_VALUE_ROW) {
            CHECK(fks_get_u64(index, key, &whole) == FKS_OK && whole == 0);
        } else if (type == FKS_VALUE_U64) {
            CHECK(fks_get_u64(index, key, &whole) == FKS_OK && whole == 300);
            CHECK(fks_decode_u64(value, &room) == FKS_OK && room == 300);
            CHECK(fks_get_u64(index, fks_integer_key(7, &room), &whole) == FKS_ABSENT);
            CHECK(fks_get_i64(index, key, &negative) == FKS_ERROR_USAGE);
        } else if (type == FKS_VALUE_I64) {
            CHECK(fks_get_i64(index, key, &negative) == FKS_OK && negative == -300);
        } else {
            CHECK(fks_get_f64(index, key, &real) == FKS_OK && real == 0.5);
            real = 0;
            CHECK(fks_decode_f64(value, &real) == FKS_OK && real == 0.5);
        }
        CHECK(fks_iter_next(iter, NULL, NULL) == FKS_ABSENT);
        fks_iter_free(iter);
        fks_close(index);
    }
}

static void ids_and_several_values(void) {
    const char *users[] = {"ann", "ann", "bob"}, *colours[] = {"red", "", "green"};
    fks_builder *ids = start(FKS_KEY_BYTES, FKS_VALUE_ID);
    fks_builder *lists = start(FKS_KEY_BYTES, FKS_VALUE_BYTES);
    OK(fks_builder_set(ids, FKS_BUILD_NEXT_ID, 5, &error));
    OK(fks_builder_set(lists, FKS_BUILD_ON_DUPLICATE, FKS_DUPLICATE_ALL, &error));
    for (int n = 0; n < 3; n++) {
        OK(fks_insert_key(ids, fks_text(users[n]), &error));
        OK(fks_insert(lists, fks_text("apple"), fks_text(colours[n]), &error));
    }
    uint64_t id;
    fks_bytes key, value;
    fks_index *index = finish(ids, "ids.fks");
    CHECK(fks_get_u64(index, fks_text("bob"), &id) == FKS_OK && id == 6);
    CHECK(fks_key_of(index, 6, NULL, &key) == FKS_OK && is(key, "bob"));
    CHECK(fks_key_of(index, 2, NULL, &key) == FKS_ABSENT && info(index, FKS_INFO_NEXT_ID) == 7);
    fks_close(index);

    fks_iter *iter;
    index = finish(lists, "lists.fks");
    CHECK(fks_key_of(index, 0, NULL, &key) == FKS_ERROR_USAGE);
    CHECK(fks_info(index, FKS_INFO_NEXT_ID, &id) == FKS_ABSENT);
    CHECK(fks_info(index, FKS_INFO_ALIGN, &id) == FKS_ABSENT);
    CHECK(info(index, FKS_INFO_KEYS) == 1 && info(index, FKS_INFO_VALUES) == 3);
    OK(fks_get_all(index, fks_text("apple"), &iter));
    for (int n = 0; n < 3; n++) {
        OK(fks_iter_next(iter, &key, &value));
        CHECK(is(key, "apple") && is(value, colours[n]));
    }
    CHECK(fks_iter_next(iter, &key, &value) == FKS_ABSENT);
    fks_iter_free(iter);
    OK(fks_get_all(index, fks_text("turnip"), &iter));
    CHECK(fks_iter_next(iter, &key, &value) == FKS_ABSENT);
    fks_iter_free(iter);
    fks_close(index);
}

static void compressed_shards(void) {
    static char names[ORDERS][64], texts[ORDERS][64];
    static fks_bytes keys[ORDERS], values[ORDERS];
    fks_builder *builder = start(FKS_KEY_BYTES, FKS_VALUE_BYTES);
    OK(fks_builder_set(builder, FKS_BUILD_COMPRESS, 1, &error));
    OK(fks_builder_set(builder, FKS_BUILD_SHARDS, 2, &error));
    for (int n = 0; n < ORDERS; n++) {
        sprintf(names[n], "/shop/customers/orders/%d", n);
        sprintf(texts[n], "{\"paid\":true,\"shipped\":false,\"id\":%d}", n);
        keys[n] = fks_text(names[n]);
        OK(fks_insert(builder, keys[n], fks_text(texts[n]), &error));
    }
    fks_index *index = finish(builder, "orders");
    fks_buffer *buffer = fks_buffer_new();
    fks_bytes key, value;
    CHECK(info(index, FKS_INFO_COMPRESSED) == 1);
    CHECK(fks_get(index, keys[7], NULL, &value) == FKS_ERROR_NO_BUFFER);
    CHECK(fks_get_many(index, keys, 9, NULL, values) == FKS_ERROR_NO_BUFFER);
    CHECK(fks_get(index, keys[7], buffer, &value) == FKS_OK && is(value, texts[7]));
    for (int round = 0; round < 2; round++) {
        OK(fks_get_many(index, keys, ORDERS, buffer, values));
        for (int n = 0; n < ORDERS; n++) CHECK(is(values[n], texts[n]));
    }

    const uint32_t one = 1;
    uint32_t shard;
    uint64_t held = 0, listed = 0;
    fks_index *subset;
    OK(fks_open_subset("orders", FKS_OPEN_COPY, &one, 1, &subset, &error));
    for (int n = 0; n < ORDERS; n++) {
        OK(fks_shard_of(keys[n], (uint32_t)info(subset, FKS_INFO_SHARDS), &shard));
        fks_status status = fks_get(subset, keys[n], buffer, &value);
        CHECK(shard ? status == FKS_OK && is(value, texts[n]) : status == FKS_ERROR_OTHER_SHARD);
        held += shard;
    }
    CHECK(fks_get_many(subset, keys, ORDERS, buffer, values) == FKS_ERROR_OTHER_SHARD);
    fks_iter *iter;
    OK(fks_iter_new(subset, &iter));
    for (; fks_iter_next(iter, &key, &value) == FKS_OK; listed++) {
        OK(fks_get(index, key, buffer, &values[0]));
        CHECK(value.len == values[0].len && !memcmp(value.data, values[0].data, value.len));
    }
    CHECK(listed == held && held == info(subset, FKS_INFO_KEYS));
    fks_iter_free(iter);
    fks_close(subset);

    fks_reloader *reloader;
    CHECK(symlink("orders", "latest") == 0);
    OK(fks_reloader_open_subset("latest", FKS_OPEN_LAZY, &one, 1, &reloader, &error));
    OK(fks_snapshot(reloader, &subset));
    CHECK(info(subset, FKS_INFO_KEYS) == held);
    fks_close(subset);
    builder = start(FKS_KEY_BYTES, FKS_VALUE_BYTES);
    OK(fks_builder_set(builder, FKS_BUILD_SHARDS, 3, &error));
    fks_close(finish(builder, "thirds"));
    CHECK(remove("latest") == 0 && symlink("thirds", "latest") == 0);
    FAILS(fks_reload(reloader, false, NULL, &error), FKS_ERROR_REJECTED, "3 shards");
    fks_reloader_close(reloader);
    fks_buffer_free(buffer);
    fks_close(index);
}

// A version has as many keys as its number says, and that is the value of "version".
static void publish(uint64_t version) {
    uint64_t room;
    fks_builder *builder = start(FKS_KEY_BYTES, FKS_VALUE_U64);
    OK(fks_insert_u64(builder, fks_text("version"), version, &error));
    for (uint64_t n = 1; n < version; n++) {
        OK(fks_insert_u64(builder, fks_integer_key(n, &room), 0, &error));
    }
    fks_close(finish(builder, "live.fks"));
}

static uint64_t version_of(const fks_index *index) {
    uint64_t version;
    OK(fks_get_u64(index, fks_text("version"), &version));
    CHECK(version == info(index, FKS_INFO_KEYS));
    return version;
}

static const char *never_back(const fks_index *candidate, const fks_index *current, void *calls) {
    ++*(int *)calls;
    return current && version_of(candidate) < version_of(current) ? "an older version" : NULL;
}

static void *serve(void *reloader) {
    for (uint64_t version = 0; version < 9; sched_yield()) {
        fks_index *index;
        OK(fks_snapshot((const fks_reloader *)reloader, &index));
        version = version_of(index);
        fks_close(index);
    }
    return NULL;
}

static void reloading(void) {
    fks_reloader *reloader;
    fks_index *first, *last;
    pthread_t server;
    bool switched;
    int calls = 0;
    publish(1);
    OK(fks_reloader_open("live.fks", 0, &reloader, &error));
    OK(fks_reloader_add_check(reloader, never_back, &calls, &error));
    OK(fks_snapshot(reloader, &first));
    CHECK(pthread_create(&server, NULL, serve, reloader) == 0);
    for (uint64_t version = 2; version <= 9; version++) {
        publish(version);
        CHECK(fks_reload(reloader, false, &switched, &error) == FKS_OK && switched);
    }
    CHECK(pthread_join(server, NULL) == 0 && calls == 9);
    CHECK(fks_reload(reloader, false, &switched, &error) == FKS_OK && !switched);
    CHECK(fks_reload(reloader, true, &switched, &error) == FKS_OK && switched);
    publish(3);
    FAILS(fks_reload(reloader, false, &switched, &error), FKS_ERROR_REJECTED, "live.fks");
    CHECK(strstr(error.message, "an older version") && !switched);
    OK(fks_snapshot(reloader, &last));
    fks_reloader_close(reloader);
    CHECK(version_of(first) == 1 && version_of(last) == 9);
    fks_close(first);
    fks_close(last);
}

// One shard's file would call the other shards' keys absent.
static void a_lone_shard(void) {
    fks_index *index;
    fks_reloader *reloader;
    glob_t found;
    CHECK(glob("orders/shard-00001-*", 0, NULL, &found) == 0);
    const char *shard = found.gl_pathv[0];
    FAILS(fks_open(shard, 0, &index, &error), FKS_ERROR_USAGE, "shard 1 of 2");
    FAILS(fks_reloader_open(shard, 0, &reloader, &error), FKS_ERROR_USAGE, "shard 1 of 2");
    OK(fks_reloader_open("live.fks", 0, &reloader, &error));
    CHECK(remove("live.fks") == 0 && symlink(shard, "live.fks") == 0);
    FAILS(fks_reload(reloader, false, NULL, &error), FKS_ERROR_REJECTED, "shard 1 of 2");
    fks_reloader_close(reloader);
    globfree(&found);
}

static void errors(void) {
    fks_index *index = (fks_index *)&error;
    fks_builder *builder;
    fks_bytes value;
    const fks_bytes null = {NULL, 1}, negative = {"", (size_t)-1};
    const uint32_t nine = 9;
    FAILS(fks_open("gone.fks", 0, &index, &error), FKS_ERROR_NOT_FOUND, "gone.fks");
    CHECK(!index && fks_open("gone.fks", 0, &index, NULL) == FKS_ERROR_NOT_FOUND);
    FAILS(fks_open(".", 0, &index, &error), FKS_ERROR_FORMAT, "manifest");
    FAILS(fks_open("ids.fks", 1u << 20, &index, &error), FKS_ERROR_USAGE, "flags");
    FAILS(fks_open(NULL, 0, &index, &error), FKS_ERROR_USAGE, "NULL");
    FAILS(fks_open("ids.fks", 0, NULL, &error), FKS_ERROR_USAGE, "NULL");
    FAILS(fks_open_subset("orders", 0, &nine, 1, &index, &error), FKS_ERROR_USAGE, "no shard 9");

    FILE *file = fopen("ids.fks", "r+b");
    CHECK(file && !fseek(file, 700, SEEK_SET) && fputc(0xa5, file) != EOF && !fclose(file));
    FAILS(fks_open("ids.fks", FKS_OPEN_VERIFY, &index, &error), FKS_ERROR_FORMAT, "ids.fks");
    OK(fks_open("ids.fks", 0, &index, &error));
    FAILS(fks_verify(index, &error), FKS_ERROR_FORMAT, "ids.fks");
    CHECK(fks_get(NULL, fks_text("a"), NULL, &value) == FKS_ERROR_USAGE);
    CHECK(fks_get(index, fks_text("a"), NULL, NULL) == FKS_ERROR_USAGE);
    CHECK(fks_get(index, null, NULL, &value) == FKS_ERROR_USAGE);
    CHECK(fks_get(index, fks_text(NULL), NULL, &value) == FKS_ERROR_USAGE);
    CHECK(fks_get(index, fks_integer_key(3, NULL), NULL, &value) == FKS_ERROR_USAGE);
    CHECK(fks_get(index, negative, NULL, &value) == FKS_ERROR_USAGE);
    CHECK(fks_get_many(index, &null, 1, NULL, &value) == FKS_ERROR_USAGE);
    CHECK(fks_get_many(index, NULL, 1, NULL, &value) == FKS_ERROR_USAGE);
    fks_close(index);

    FAILS(fks_builder_new(99, 0, &builder, &error), FKS_ERROR_USAGE, "FKS_KEY_");
    builder = start(FKS_KEY_BYTES, FKS_VALUE_BYTES);
    FAILS(fks_builder_set(builder, 99, 0, &error), FKS_ERROR_USAGE, "FKS_BUILD_");
    FAILS(fks_builder_set_metadata(builder, "\xff", "", &error), FKS_ERROR_USAGE, "UTF-8");
    FAILS(fks_builder_set_metadata(builder, "a=b", "", &error), FKS_ERROR_USAGE, "=");
    FAILS(fks_builder_set(builder, FKS_BUILD_SHARDS, 0, &error), FKS_ERROR_USAGE, "shards");
    OK(fks_builder_set(builder, FKS_BUILD_COMPRESS, 1, &error));
    FAILS(fks_builder_set(builder, FKS_BUILD_ALIGN, 8, &error), FKS_ERROR_USAGE, "aligned");
    FAILS(fks_builder_write(builder, NULL, &error), FKS_ERROR_USAGE, "NULL");
    FAILS(fks_insert_u64(builder, fks_text("a"), 1, &error), FKS_ERROR_USAGE, "bytes");
    OK(fks_insert(builder, fks_text("a"), fks_text("1"), &error));
    OK(fks_insert(builder, fks_text("a"), fks_text("2"), &error));
    FAILS(fks_builder_set_metadata(builder, "rows", "2", &error), FKS_ERROR_USAGE, "before");
    FAILS(fks_builder_write(builder, "twice.fks", &error), FKS_ERROR_DUPLICATE, "\"a\"");
    FAILS(fks_insert_key(builder, fks_text("a"), &error), FKS_ERROR_USAGE, "written");
    fks_builder_free(builder);

    builder = start(FKS_KEY_BYTES, FKS_VALUE_BYTES);
    OK(fks_builder_set(builder, FKS_BUILD_FORMAT_VERSION, 1, &error));
    OK(fks_builder_set(builder, FKS_BUILD_MIN_KEYS, 1, &error));
    FAILS(fks_builder_write(builder, "few.fks", &error), FKS_ERROR_RECORDS, "too few");
    fks_builder_free(builder);

    for (int status = FKS_ERROR_INTERNAL - 1; status <= FKS_ABSENT; status++) {
        CHECK(!strstr(fks_status_text(status), "unknown") == (status >= FKS_ERROR_INTERNAL));
    }
    fks_close(NULL);
    fks_iter_free(NULL);
    fks_buffer_free(NULL);
    fks_builder_free(NULL);
    fks_reloader_close(NULL);
}

int main(void) {
    bytes_and_metadata();
    numbers();
    ids_and_several_values();
    compressed_shards();
    reloading();
    a_lone_shard();
    errors();
    puts(fks_version());
    return 0;
}
