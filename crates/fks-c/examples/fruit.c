// Builds an index, reads it, and follows it to its next version.
//
//     cc fruit.c -o fruit $(pkg-config --cflags --libs fks) && ./fruit
#include <fks.h>
#include <stdio.h>
#include <stdlib.h>

static const char *const PATH = "fruit.fks";
static fks_error error;

static void check(fks_status status) {
    if (status < 0) {
        // Only the calls that are given `error` fill it.
        fprintf(stderr, "fruit: %s\n", error.status ? error.message : fks_status_text(status));
        exit(2);
    }
}

static void print(const char *label, fks_bytes bytes) {
    printf("%s: %.*s\n", label, (int)bytes.len, (const char *)bytes.data);
}

static void build(const char *colour_of_apples) {
    fks_builder *builder;
    check(fks_builder_new(FKS_KEY_BYTES, FKS_VALUE_BYTES, &builder, &error));
    check(fks_insert(builder, fks_text("apple"), fks_text(colour_of_apples), &error));
    check(fks_insert(builder, fks_text("lime"), fks_text("green"), &error));
    check(fks_builder_write(builder, PATH, &error));
    fks_builder_free(builder);
}

static void read_once(fks_buffer *buffer) {
    fks_index *index;
    check(fks_open(PATH, 0, &index, &error));

    fks_bytes key, value;
    if (fks_get(index, fks_text("apple"), buffer, &value) == FKS_OK) {
        print("apple", value);
    }

    fks_bytes keys[] = {fks_text("lime"), fks_text("turnip")}, values[2];
    check(fks_get_many(index, keys, 2, buffer, values));
    print("lime", values[0]);
    printf("turnip: %s\n", values[1].data ? "found" : "absent");

    fks_iter *iter;
    size_t bytes = 0;
    check(fks_iter_new(index, &iter));
    while (fks_iter_next(iter, &key, &value) == FKS_OK) {
        bytes += key.len + value.len;
    }
    printf("bytes in all pairs: %zu\n", bytes);
    fks_iter_free(iter);
    fks_close(index);
}

// What a service does for each request.
static void serve(const fks_reloader *reloader, fks_buffer *buffer) {
    fks_index *index;
    fks_bytes value;
    check(fks_snapshot(reloader, &index));
    if (fks_get(index, fks_text("apple"), buffer, &value) == FKS_OK) {
        print("served", value);
    }
    fks_close(index);
}

int main(void) {
    fks_buffer *buffer = fks_buffer_new();
    build("red");
    read_once(buffer);

    fks_reloader *reloader;
    check(fks_reloader_open(PATH, 0, &reloader, &error));
    serve(reloader, buffer);
    build("golden");
    check(fks_reload(reloader, false, NULL, &error));
    serve(reloader, buffer);

    fks_reloader_close(reloader);
    fks_buffer_free(buffer);
    return 0;
}
